#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

/// Checks a property on generated cases. RapidCheck prints the smallest one that fails.
#define EXPECT_PROPERTY(...) EXPECT_TRUE(rc::check(__VA_ARGS__))
