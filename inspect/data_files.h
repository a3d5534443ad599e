// A DataFile is a heap file or a B+ tree, together with what is needed to show its contents.
//
// For a table or an index, the catalog has that. But a course's program makes files of its own with
// createFile (docs/course.md), which no catalog lists. An index file among those records its key's
// type. In a record file, the types of the fields are guessed from their bytes.
#pragma once

#include "rm/session.h"

namespace quire::inspect {

class DataFile {
 public:
  // `table` is null for a file outside the catalog, and `index` for all but a table's index.
  DataFile(rm::Session& session, rbf::FileAccess& pages, rm::TableDefPtr table = nullptr,
           const rm::IndexDef* index = nullptr)
      : session_(&session), pages_(&pages), table_(std::move(table)), index_(index) {}

  // Returns the name of its table or its index, or else the file's name.
  const std::string& name() const;
  // Returns "table", "index", "record file", "index file" or "paged file".
  std::string_view kind() const;
  rbf::FileAccess& pages() const { return *pages_; }
  bool is_heap() const { return pages_->file().kind() == rbf::FileKind::Heap; }
  bool is_tree() const { return pages_->file().kind() == rbf::FileKind::Tree; }
  const rm::TableDefPtr& table() const { return table_; }
  const rm::IndexDef* index() const { return index_; }

  // The first is for a heap file, and the second for a tree. To guess types, they read the whole
  // file.
  rbf::Schema schema() const;
  std::vector<ix::KeyPart> key_parts() const;
  bool has_guessed_types() const;

 private:
  rm::Session* session_;
  rbf::FileAccess* pages_;
  rm::TableDefPtr table_;
  const rm::IndexDef* index_;
};

// Returns the table's heap file, and then its indexes.
std::vector<DataFile> files_of(rm::Session& session, const rm::TableDefPtr& table);
DataFile file_of(rm::Session& session, const rm::Catalog::IndexRef& index);
// Visits the files that createFile made. One that is damaged goes to `on_damage` instead.
void for_each_course_file(rm::Session& session, const std::function<void(const DataFile&)>& visit,
                          const std::function<void(const Error&)>& on_damage);
// Finds a file of either sort by its name in the directory.
DataFile file_named(rm::Session& session, const std::string& name);

// OwnerNames gives the name of the table or the index that has a file, or else the file's own.
class OwnerNames {
 public:
  explicit OwnerNames(const rm::Catalog& catalog);
  std::string of(const std::string& file_name) const;

 private:
  std::map<std::string, std::string> by_file_;
};

}  // namespace quire::inspect
