// The parts of an open directory, which the pager and its helpers all work on.
#pragma once

#include "rbf/sharing/publisher.h"
#include "rbf/transaction/file_table.h"
#include "rbf/transaction/options.h"

namespace quire::rbf {

struct Storage : Immovable {
  // Joins the other processes, or if there are none, finds out where the log stands.
  Storage(std::unique_ptr<FileSystem> system, PagerOptions wanted);

  const PagerOptions options;
  Disk disk;
  Membership members;
  Horizon horizon;
  Log log;
  Stamps stamps;
  Publisher publisher;
  BufferPool pool;
  FileTable files;
  // About how many committed pages await a checkpoint. The writer's own.
  std::size_t unsaved_pages = 0;
};

}  // namespace quire::rbf
