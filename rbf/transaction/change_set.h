// What a transaction has changed: all that a commit must log, or a rollback undo.
#pragma once

#include <map>
#include <set>

#include "rbf/cache/page_key.h"

namespace quire::rbf {

class FileAccess;

class ChangeSet {
 public:
  // A page that was copied at first touch.
  struct Copy {
    PageKey key;
    VersionNumber original_begin;
  };
  // Each dropped file, or null if its header is unreadable.
  using Dropped = std::map<FileId, std::shared_ptr<CachedFile>>;

  std::vector<FileAccess*> files;  // Those with a changed page, and the new ones.
  std::vector<Copy> copies;

  const std::map<FileId, const CachedFile*>& created() const { return created_; }
  const Dropped& dropped() const { return dropped_; }
  bool is_created(FileId file) const { return created_.contains(file); }
  bool is_dropped(FileId file) const { return dropped_.contains(file); }
  // Whether a file was created under this name, and not dropped again.
  bool takes_name(std::string_view name) const;

  // If one of these throws, nothing is noted.
  void note_creation(const CachedFile& file);
  void note_drop(FileId id, std::shared_ptr<CachedFile> file);
  // How many creations and drops were noted.
  std::size_t file_operations() const { return file_operations_.size(); }
  // How many of those from `first` on are this file's.
  std::size_t file_operations_of(FileId file, std::size_t first) const {
    return static_cast<std::size_t>(
        std::ranges::count(std::span(file_operations_).subspan(first), file));
  }
  // Takes back the last of them. If that was a creation, gives its file.
  std::optional<FileId> undo_file_operation() noexcept;

  void clear() noexcept;

 private:
  std::vector<FileId> file_operations_;  // A file's last step is its drop, if it has one.
  std::map<FileId, const CachedFile*> created_;
  Dropped dropped_;
  std::set<std::pair<std::string_view, FileId>> created_names_;
};

// So that the push_back that records a change cannot fail after the change is made.
template <class T>
void make_room(std::vector<T>& items) {
  if (items.size() == items.capacity()) items.reserve(std::max<std::size_t>(8, 2 * items.size()));
}

}  // namespace quire::rbf
