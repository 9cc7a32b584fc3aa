#pragma once

#include <cstdlib>
#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace pagehint {

/// Every run checks the same cases, unless RC_PARAMS names a seed: its later settings win.
inline const bool PropertiesAreSeeded = [] {
  const char *given = std::getenv("RC_PARAMS");
  const std::string settings = std::string("seed=1 ") + (given != nullptr ? given : "");
  return setenv("RC_PARAMS", settings.c_str(), 1) == 0;
}();

/// A number in [begin, end). RapidCheck's own ranges keep near `begin` in the early cases.
inline size_t anyIn(size_t begin, size_t end) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(begin, end));
}

inline bool oneIn(size_t cases) { return anyIn(0, cases) == cases - 1; }

} // namespace pagehint

/// Checks a property on generated cases. RapidCheck prints the smallest one that fails.
#define EXPECT_PROPERTY(...) EXPECT_TRUE(rc::check(__VA_ARGS__))
