#include "inspect/changes/explain_changes.h"

#include "inspect/changes/change_tracker.h"
#include "qe/values.h"

namespace quire::inspect {
namespace {

qe::OperatorPtr rows_of(const std::vector<std::string>& cells) {
  return qe::text_rows({"name", "event", "detail"}, cells);
}

}  // namespace

qe::OperatorPtr no_changes() { return rows_of({}); }

qe::OperatorPtr explain_changes(rm::Session& session, const std::function<void()>& change) {
  ChangeTracker tracker(session);
  change();
  std::vector<std::string> cells;
  for (const Event& event : tracker.events())
    cells.insert(cells.end(), {event.name, std::string(event.kind), event.detail});
  return rows_of(cells);
}

}  // namespace quire::inspect
