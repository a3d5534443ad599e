#include "inspect/changes/explain_changes.h"

#include "inspect/changes/change_tracker.h"
#include "qe/explanation.h"

namespace quire::inspect {

qe::OperatorPtr explain_changes(const qe::Context& context, const std::function<void()>& change) {
  ChangeTracker tracker(*context.session);
  change();
  std::vector<std::string> cells;
  for (const Event& event : tracker.events())
    cells.insert(cells.end(), {event.name, std::string(event.kind), event.detail});
  return qe::text_rows(context, {"name", "event", "detail"}, std::move(cells));
}

}  // namespace quire::inspect
