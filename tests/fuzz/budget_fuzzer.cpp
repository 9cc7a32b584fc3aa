// The files of /proc and the cgroups. Each section is the next file that is read.
#include "budget/stock_budget.h"
#include "fuzz/fuzzer.h"

namespace pagehint {

void fuzz(std::string_view input) {
  Sections sections(input);
  StockBudget source([&](const std::string &) { return sections.next(); },
                     *MemoryLimit::parse("50%"));
  // The second measurement compares with the first.
  for (int measurement = 0; measurement < 2; ++measurement) {
    const Budget budget = source.measure();
    require(budget.capacityBytes <= budget.limitBytes);
    require(budget.pagingBytes(0, budget.cache.activeBytes) <= budget.capacityBytes);
  }
}

} // namespace pagehint
