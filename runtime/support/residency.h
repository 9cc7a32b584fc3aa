#pragma once

#include "support/interval.h"

#include <bit>
#include <vector>

namespace pagehint {

/// A bit for each page of a range.
class PageBitmap {
public:
  template <typename IsSet>
  void assign(size_t pages, IsSet isSet) {
    words_.resize((pages + WordBits - 1) / WordBits);
    for (size_t first = 0; first < pages; first += WordBits) {
      uint64_t word = 0;
      for (size_t bit = 0; bit < std::min(WordBits, pages - first); ++bit)
        word |= uint64_t{isSet(first + bit)} << bit;
      words_[first / WordBits] = word;
    }
  }

  size_t count(Interval<size_t> pages) const {
    size_t total = 0;
    for (size_t page = pages.begin; page < pages.end;) {
      const size_t bits = std::min(WordBits - page % WordBits, pages.end - page);
      total += std::popcount(words_[page / WordBits] >> page % WordBits << (WordBits - bits));
      page += bits;
    }
    return total;
  }

private:
  static constexpr size_t WordBits = 64;

  std::vector<uint64_t> words_;
};

/// A source of the resident-page bitmap.
class Residency {
public:
  virtual ~Residency() = default;
  virtual const char *name() const = 0;

  /// Returns false if the range is not all mapped.
  virtual bool read(AddressRange range, PageBitmap &resident) = 0;
};

} // namespace pagehint
