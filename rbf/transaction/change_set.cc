#include "rbf/transaction/change_set.h"

namespace quire::rbf {

// Of the files created under one name, all but the newest were dropped to make way.
bool ChangeSet::takes_name(std::string_view name) const {
  const auto after = created_names_.upper_bound({name, FileId{UINT32_MAX}});
  if (after == created_names_.begin()) return false;
  const auto& [newest_name, newest] = *std::prev(after);
  return newest_name == name && !is_dropped(newest);
}

void ChangeSet::note_creation(const CachedFile& file) {
  make_room(file_operations_);
  std::map<FileId, const CachedFile*> one{{file.id(), &file}};
  created_names_.emplace(file.name(), file.id());
  created_.merge(one);
  file_operations_.push_back(file.id());
}

void ChangeSet::note_drop(FileId id, std::shared_ptr<CachedFile> file) {
  make_room(file_operations_);
  if (dropped_.emplace(id, std::move(file)).second) file_operations_.push_back(id);
}

std::optional<FileId> ChangeSet::undo_file_operation() noexcept {
  const FileId id = file_operations_.back();
  file_operations_.pop_back();
  if (dropped_.erase(id) > 0) return std::nullopt;
  created_names_.erase({created_.extract(id).mapped()->name(), id});
  return id;
}

void ChangeSet::clear() noexcept {
  files.clear();
  copies.clear();
  file_operations_.clear();
  created_.clear();
  created_names_.clear();
  dropped_.clear();
}

}  // namespace quire::rbf
