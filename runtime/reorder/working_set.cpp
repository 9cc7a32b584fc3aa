#include "reorder/working_set.h"

namespace pagehint {
namespace {

/// A sweep of half an array does not keep step with one of the whole.
bool areAlike(AddressRange one, AddressRange other) {
  const size_t whole = one.hullWith(other).size();
  return one.intersect(other).size() >= whole - whole / 4;
}

std::vector<AddressRange> unionOf(std::vector<AddressRange> ranges) {
  std::ranges::sort(ranges, {}, &AddressRange::begin);
  std::vector<AddressRange> disjoint;
  for (const AddressRange range : ranges)
    if (!disjoint.empty() && range.begin <= disjoint.back().end)
      disjoint.back() = disjoint.back().hullWith(range);
    else
      disjoint.push_back(range);
  return disjoint;
}

} // namespace

AddressRange SweptArray::ahead(const Progress &progress) const {
  AddressRange rest = all;
  for (const auto &[nest, iterations, range] : references) {
    const AddressRange now = range.at(std::min(progress[nest].begin, iterations - 1));
    rest = rest.intersect(descends ? AddressRange{all.begin, now.end}
                                   : AddressRange{now.begin, all.end});
  }
  return rest;
}

AddressRange SweptArray::behind(const Progress &progress) const {
  AddressRange passed = all;
  for (const auto &[nest, iterations, range] : references)
    if (const AddressRange now = range.at(progress[nest].begin); !progress[nest].empty())
      passed = passed.intersect(descends ? AddressRange{now.end, all.end}
                                         : AddressRange{all.begin, now.begin});
  return passed;
}

AddressRange SweptArray::inUse(const Progress &progress) const {
  const AddressRange rest = ahead(progress);
  const AddressRange passed = behind(progress);
  return descends ? AddressRange{saturatingSub(rest.end, windowBytes + bandBytes), passed.begin}
                  : AddressRange{passed.end, rest.begin + windowBytes + bandBytes};
}

size_t SweptArray::bytesAtBack(const Progress &progress) const {
  size_t bytes = 0;
  for (const auto &[nest, iterations, range] : references)
    bytes = std::max(bytes, range.during({progress[nest].end, iterations}).size());
  return bytes;
}

WorkingSet::WorkingSet(const Wavefront &wavefront) {
  std::vector<std::pair<AddressRange, AddressRange>> others;
  for (size_t nest = 0; nest < wavefront.size(); ++nest) {
    const NestShape &shape = wavefront.shape(nest);
    for (const NestShape::Access &access : shape.accesses) {
      const AddressRange hull = shape.hullOf(access);
      if (!shape.sweeps(access)) {
        others.emplace_back(access.range.first, hull);
        continue;
      }
      const bool descends = access.range.step < 0;
      auto array = std::ranges::find_if(arrays, [&](const SweptArray &known) {
        return known.descends == descends && areAlike(known.all, hull);
      });
      if (array == arrays.end())
        array = arrays.insert(array, {.all = hull, .descends = descends});
      array->all = array->all.hullWith(hull);
      array->isWritten |= access.writes;
      array->windowBytes = std::max(array->windowBytes, access.range.first.size());
      array->bandBytes =
          std::max(array->bandBytes,
                   std::min(wavefront.band(nest), shape.iterations) * magnitude(access.range.step));
      array->references.push_back({nest, shape.iterations, access.range});
    }
  }

  // A loop along the edge of a swept array, or a part of that, finds its pages there.
  for (const std::pair<AddressRange, AddressRange> &other : others) {
    const bool isCarried = std::ranges::any_of(arrays, [&](const SweptArray &array) {
      const size_t bytes = other.second.size();
      return array.all.intersect(other.second).size() >= bytes - bytes / 4;
    });
    stationary.push_back(isCarried ? other.first : other.second);
  }
  stationary = unionOf(std::move(stationary));
}

size_t WorkingSet::bytesAt(const Progress &progress) const {
  size_t bytes = 0;
  for (const SweptArray &array : arrays)
    bytes += array.inUse(progress).size() + array.bytesAtBack(progress);
  for (const AddressRange range : stationary)
    bytes += range.size();
  return bytes;
}

} // namespace pagehint
