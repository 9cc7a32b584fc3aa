#include "reorder/statement_groups.h"

#include "reorder/access_list.h"
#include "reorder/nest_shape.h"

namespace pagehint {

StatementGroups independentGroups(size_t iterations, const size_t *accesses) {
  size_t statements = 1;
  allAccesses(accesses, [&](const ListedAccess &access) {
    statements = std::max(statements, access.statement() + 1);
    return true;
  });
  if (statements > StatementGroups::static_capacity)
    return {SIZE_MAX};

  const auto conflict = [&](size_t one, size_t other) {
    const std::optional<NestShape> first = NestShape::of(iterations, accesses, one);
    const std::optional<NestShape> second = NestShape::of(iterations, accesses, other);
    return !first || !second || first->conflictsWith(*second);
  };
  StatementGroups groups;
  for (size_t statement = 0; statement < statements; ++statement) {
    const size_t own = size_t{1} << statement;
    size_t joined = own;
    for (auto group = groups.begin(); group != groups.end();)
      if (conflict(*group, own)) {
        joined |= *group;
        group = groups.erase(group);
      } else {
        ++group;
      }
    groups.push_back(joined);
  }
  return groups;
}

} // namespace pagehint
