// A transaction's write set: the pages that it has copied, and the files that it has created and
// dropped. That is all that a commit must log, and all that a rollback must undo.
#pragma once

#include <map>
#include <set>

#include "rbf/cache/page_key.h"

namespace quire::rbf {

class FileAccess;

class ChangeSet {
 public:
  // A page is listed when it is first changed, and again after each savepoint.
  struct Copy {
    PageKey key;
    VersionNumber original_begin;  // The version that was copied began here.
  };
  // A dropped file is null here if its header is unreadable.
  using Dropped = std::map<FileId, std::shared_ptr<CachedFile>>;

  std::vector<FileAccess*> files;  // These files are new, or have a changed page.
  std::vector<Copy> copies;

  const std::map<FileId, const CachedFile*>& created() const { return created_; }
  const Dropped& dropped() const { return dropped_; }
  bool is_created(FileId file) const { return created_.contains(file); }
  bool is_dropped(FileId file) const { return dropped_.contains(file); }
  // Returns true if a file was created under this name, and not dropped again.
  bool takes_name(std::string_view name) const;

  // Creations and drops are file operations. If one of these two throws, nothing is noted.
  void note_creation(const CachedFile& file);
  void note_drop(FileId id, std::shared_ptr<CachedFile> file);

  std::size_t file_operations() const { return file_operations_.size(); }
  // Returns how many of the operations from `first` on concern this file.
  std::size_t file_operations_of(FileId file, std::size_t first) const {
    return static_cast<std::size_t>(
        std::ranges::count(std::span(file_operations_).subspan(first), file));
  }
  // Takes back the last operation. Returns its file if it was a creation.
  std::optional<FileId> undo_file_operation() noexcept;

  void clear() noexcept;

 private:
  std::vector<FileId> file_operations_;  // A file's drop, if any, is its last operation.
  std::map<FileId, const CachedFile*> created_;
  Dropped dropped_;
  std::set<std::pair<std::string_view, FileId>> created_names_;
};

// Reserves room for one more item, so that recording a change cannot fail after it is made.
template <class T>
void make_room(std::vector<T>& items) {
  if (items.size() == items.capacity()) items.reserve(std::max<std::size_t>(8, 2 * items.size()));
}

}  // namespace quire::rbf
