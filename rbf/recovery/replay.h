// Replay is the redo step of recovery: it applies commits from the write-ahead log to the buffer
// pool. It runs after a crash, and also when another process has committed (log_follower.h). There
// is no undo step, because an uncommitted change never overwrites a committed page on disk.
//
// The replayed commits become one new version in the pool, so older snapshots keep theirs. Nothing
// on disk changes.
//
// A page that is not in the pool is read from its data file. If a checkpoint is under way or was
// cut short, that page may be torn, or newer than the first commit to be replayed. It is right all
// the same after the last commit (log_entry.h says why), and no snapshot can see it before then.
#pragma once

#include "rbf/recovery/storage.h"

namespace quire::rbf {

// A span is a run of whole commits in the log.
struct LogSpan {
  std::uint64_t salt = 0;
  LogPosition from;
  std::uint64_t last_commit = 0;
  std::uint64_t likely_end = 0;  // This offset only decides how much is read ahead.

  static LogSpan all_of(const LogState& state) {
    return {.salt = state.salt,
            .from = state.start,
            .last_commit = state.end.commit,
            .likely_end = state.end.offset};
  }
};

// Applies the span's commits that come after commit `applied`: all of them or, if it throws, none.
// `is_from_scratch` says that the pool and the file table are empty, and that there is no snapshot.
void replay(Storage& storage, const LogSpan& span, std::uint64_t applied, bool is_from_scratch);

// After another process's checkpoint, counts as clean each page that the remaining log leaves
// alone.
void note_checkpoint(Storage& storage, const LogState& state);

// Finishes the renames of created and dropped files that a dead writer had committed
// (file_table.h).
void rename_as_logged(Storage& storage);

}  // namespace quire::rbf
