// The commands `inspect log` and `inspect recovery` tell in words what the write-ahead log
// holds, and what opening the database made of it.
#pragma once

#include "inspect/changes/change_tracker.h"

namespace quire::inspect {

// A LogLine describes one entry of a log record, or the record's end.
struct LogLine {
  std::uint64_t offset;  // The record starts here in the file, which makes this its LSN.
  std::uint64_t commit;
  Event event;
};

// Visits a line for each entry of the commits that await a checkpoint, and one for each commit's
// end. A line about the last checkpoint comes first.
void describe_log(rm::Session& session, const std::function<void(const LogLine&)>& visit);

std::vector<Event> describe_recovery(rm::Session& session);

}  // namespace quire::inspect
