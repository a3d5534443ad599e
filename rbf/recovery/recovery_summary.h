// A RecoverySummary says what opening a database found after a crash. Recovery itself makes no use
// of it. It is kept for `inspect recovery`, since a checkpoint soon empties the log.
#pragma once

#include "rbf/log/log.h"

namespace quire::rbf {

struct RecoverySummary {
  // A File is a data file that the redone commits have changed.
  struct File {
    std::string name;
    bool created = false;
    bool dropped = false;
    std::vector<PageId> pages = {};  // These pages were redone, and are in order.
  };

  LogPosition start;  // The commits between these two positions were redone.
  LogPosition end;
  LogTail tail;

  // Recovery sets the members below. Later replays, of other processes' commits, leave them alone.
  bool is_replayed = false;
  std::vector<File> files = {};
  std::size_t leftover_files = 0;  // These have temporary names, and no commit names them.
};

}  // namespace quire::rbf
