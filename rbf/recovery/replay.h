// Applies commits from the log to the buffer pool: after a crash, and when another process made
// them.
//
// They become one local commit, so older snapshots keep their versions. Nothing on disk changes.
//
// Where a page is not in the pool, the changes go onto its home. That may be torn, or newer than
// the first of them, if a checkpoint is under way or was cut short. It comes right all the same by
// the last (log_entry.h), and no snapshot can be there to see it meanwhile (horizon.h).
#pragma once

#include "rbf/recovery/storage.h"

namespace quire::rbf {

// A run of whole commits.
struct LogSpan {
  std::uint64_t salt = 0;
  LogPosition from;
  std::uint64_t last_commit = 0;
  std::uint64_t likely_end = 0;  // An offset.

  static LogSpan all_of(const LogHead& head) {
    return {.salt = head.salt,
            .from = head.start,
            .last_commit = head.end.commit,
            .likely_end = head.end.offset};
  }
};

// Applies those commits of the span that come after `applied`, or if it throws, none.
// `is_from_scratch` says that the pool and the file table are empty, and no snapshot will look at
// what was before.
void replay(Storage& storage, const LogSpan& span, std::uint64_t applied, bool is_from_scratch);

// For after another process's checkpoint. What the log no longer changes is at home.
void note_checkpoint(Storage& storage, const LogHead& head);

// For after a writer has died. Gives the files the names that the log's commits call for.
void rename_as_logged(Storage& storage);

}  // namespace quire::rbf
