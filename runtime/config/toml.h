// toml++, without its assertions. Some fail on mistaken input, such as "[.a]", which the parser
// would go on to report. Under NDEBUG it turns them into assumptions, which is worse.
#pragma once

#pragma push_macro("NDEBUG")
#undef NDEBUG
#define TOML_ASSERT(condition) static_cast<void>(0)
#include <toml++/toml.h>
#pragma pop_macro("NDEBUG")
