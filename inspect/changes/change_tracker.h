// Reports what a statement does to the pages, in a textbook's words: this record was forwarded,
// that leaf split.
//
// The storage layers record nothing for this. The events are worked out afterwards, by comparing
// each page with its version at a savepoint (rbf/transaction/savepoint_diff.h). So they are the net
// effect: a leaf that split and then merged again is not mentioned.
#pragma once

#include "rbf/transaction/savepoint_diff.h"
#include "rm/session.h"

namespace quire::inspect {

// One sentence about one file.
struct Event {
  std::string name;       // The name of the table or the index.
  std::string_view kind;  // A word such as insert, forward, split or merge.
  std::string detail;     // The sentence.
};

// The file of a table or of an index, as it was before the statement and as it is now.
struct ChangedFile {
  rbf::FileVersions& versions;
  const rm::TableDef& table;
  const rm::IndexDef* index;  // This is null for the table's own heap file.
  bool is_new;

  const std::string& name() const { return index != nullptr ? index->name : table.name; }
};

// Tracks the changes that a session makes during this object's lifetime. The destructor rolls them
// back, unless keep() was called.
class ChangeTracker : Immovable {
 public:
  explicit ChangeTracker(rm::Session& session);

  void keep() noexcept { diff_.keep(); }
  // Visits each file that was written to and still exists.
  void for_each_file(const std::function<void(const ChangedFile&)>& visit);
  // Visits each file that was dropped, with the table or the index that it belonged to.
  void for_each_dropped(
      const std::function<void(rbf::FileId, const rm::Catalog::IndexRef&)>& visit) const;
  // Returns the events file by file. The last one says how much a commit would log.
  std::vector<Event> events();

 private:
  rm::Session& session_;
  rm::Catalog old_catalog_;
  rbf::SavepointDiff diff_;
};

}  // namespace quire::inspect
