// What a statement does to the pages, in a textbook's words.
//
// It is all worked out afterwards, from the two versions of each page
// (rbf/transaction/savepoint_diff.h). So it is the net effect: a leaf that split and then merged
// again is not mentioned.
#pragma once

#include "rbf/transaction/savepoint_diff.h"
#include "rm/session.h"

namespace quire::rm {

struct Event {
  std::string name;       // Of the table or the index.
  std::string_view kind;  // insert, forward, split, merge, ...
  std::string detail;
};

struct ChangedFile {
  rbf::FileVersions& versions;
  const TableDef& table;
  const IndexDef* index;  // Null for the table's own file.
  bool is_new;

  const std::string& name() const { return index != nullptr ? index->name : table.name; }
};

// Watches what is done in its lifetime, and then rolls that back unless it is kept.
class Watch : Immovable {
 public:
  explicit Watch(Session& session);

  void keep() noexcept { trial_.keep(); }
  void for_each_file(const std::function<void(const ChangedFile&)>& visit);
  void for_each_dropped(
      const std::function<void(rbf::FileId, const Catalog::IndexRef&)>& visit) const;
  // File by file, and last what a commit would write.
  std::vector<Event> events();

 private:
  Session& session_;
  Catalog old_catalog_;
  rbf::SavepointDiff trial_;
};

}  // namespace quire::rm
