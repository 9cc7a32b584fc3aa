// A trace in any format, all the way to its report.
#include "fuzz/fuzzer.h"
#include "policies/catalogue.h"
#include "report/page.h"
#include "support/memory_input.h"

namespace pagehint {

void fuzz(std::string_view input) try {
  const OpenTrace open = [&] { return traceOf(input); };
  const Profile profile = profileOf(open);
  std::optional<MissCurves> curves;
  std::optional<Advice> advice;
  if (profile.references > 0) {
    curves = missCurvesOf(open, profile, builtInPolicies(), 3);
    advice = {Advice::Reason::IsBetter, &curves->curves.front(), 0};
  }
  require(pageOf("t", profile, curves, advice).find("<script") == std::string::npos);
} catch (const std::runtime_error &error) {
  const std::string_view message = error.what();
  require(message.starts_with("t:") || message.starts_with("'t'"));
}

} // namespace pagehint
