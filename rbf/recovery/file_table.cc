#include "rbf/recovery/file_table.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

void require_file_name(const std::string& name) {
  if (!is_file_name(name)) {
    fail(ErrorCode::Invalid,
         "\"{}\" cannot name a file: a name has 1 to 255 bytes and stays inside the directory",
         name);
  }
}

}  // namespace

FileTable::Entry& FileTable::add(std::shared_ptr<CachedFile> file, State state) {
  Entry& entry = entries_[file->id()];
  entry.file = std::move(file);
  entry.state = state;
  if (entry.file->loaded()) entry.identity = entry.file->identity();
  names_.emplace(entry.file->name(), entry.file->id());
  return entry;
}

void FileTable::erase(FileId id) noexcept {
  const auto entry = entries_.find(id);
  pool_.forget(*entry->second.file);
  names_.erase({entry->second.file->name(), id});
  entries_.erase(entry);
}

FileTable::Entry* FileTable::find_entry(FileId id) {
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : &found->second;
}

FileTable::Entry* FileTable::find_entry(std::string_view name,
                                        const std::function<bool(const Entry&)>& test) {
  for (auto at = names_.lower_bound({name, FileId{}}); at != names_.end() && at->first == name;
       ++at) {
    if (Entry* entry = find_entry(at->second); test(*entry)) return entry;
  }
  return nullptr;
}

FileTable::Entry& FileTable::entry_of(FileId id) {
  Entry* entry = find_entry(id);
  if (entry == nullptr) fail(ErrorCode::NotFound, "the file was destroyed");
  return *entry;
}

bool FileTable::should_exist(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  const Entry* known = find_entry(name, &Entry::is_current);
  return manifest_.contains(name) || disk_.exists(name) ||
         (known != nullptr && known->identity && disk_.exists(temporary_name_of(*known)));
}

FileId FileTable::find(const std::string& name, VersionNumber at) {
  require_file_name(name);
  const std::scoped_lock lock(mutex_);
  const Entry* known = find_entry(name, [&](const Entry& entry) {
    return entry.state != State::Uncommitted && entry.lifetime.contains(at);
  });
  if (known != nullptr) return known->file->id();
  return add(std::make_shared<CachedFile>(disk_, next_id(), name), State::Live).file->id();
}

bool FileTable::is_live(FileId id) {
  const std::scoped_lock lock(mutex_);
  const Entry* entry = find_entry(id);
  return entry != nullptr && !entry->is_dropped();
}

bool FileTable::is_in_place(FileId id) {
  const std::scoped_lock lock(mutex_);
  const Entry* entry = find_entry(id);
  if (entry == nullptr || entry->is_dropped()) return false;
  if (entry->state != State::Live) return true;
  const std::optional<std::uint64_t> inode = disk_.inode(entry->file->name());
  return inode.has_value() && (!entry->inode || inode == entry->inode);
}

std::vector<std::shared_ptr<CachedFile>> FileTable::open_files() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<CachedFile>> files;
  for (const auto& [id, entry] : entries_) {
    if (entry.file->loaded() && entry.is_current()) files.push_back(entry.file);
  }
  return files;
}

// Creating and dropping

std::shared_ptr<CachedFile> FileTable::create(const std::string& name, const FileFormat& format,
                                              bool removable) {
  require_file_name(name);
  FileHeader header;
  header.kind = format.kind;
  header.removable = removable;
  header.page_size = log_.page_size();
  header.database = log_.database();
  header.identity = random_identity();
  header.name = name;
  // The file gets the permissions of the one that it replaces, or else those of the log.
  std::optional<os::Permissions> permissions = disk_.permissions(name);
  if (!permissions) permissions = disk_.permissions(Log::kName);
  const std::scoped_lock lock(mutex_);
  auto file = std::make_shared<CachedFile>(disk_, next_id(), header, permissions);
  file->use_format(format);
  return add(std::move(file), State::Uncommitted).file;
}

void FileTable::abandon_creation(FileId id) noexcept {
  const std::scoped_lock lock(mutex_);
  // A file that stays behind has a temporary name, so the next recovery removes it.
  attempt([&] { disk_.remove(temporary_name_of(entry_of(id))); });
  find_entry(id)->file->disk_file().close_if_idle();
  erase(id);
}

void FileTable::prepare_commit(std::size_t calls) {
  pending_renames_.reserve(pending_renames_.size() + calls);
}

void FileTable::commit_creation(FileId id, VersionNumber version) noexcept {
  const std::scoped_lock lock(mutex_);
  Entry& entry = *find_entry(id);
  // The name was free, so any other entry for it is left from a look-up that found nothing.
  const auto is_live = [](const Entry& other) { return other.state == State::Live; };
  if (const Entry* other = find_entry(entry.file->name(), is_live)) erase(other->file->id());
  entry.state = State::Committed;
  entry.lifetime.begin = version;
  pending_renames_.push_back(id);
}

void FileTable::set_dropped(Entry& entry, VersionNumber version) noexcept {
  if (entry.state == State::Uncommitted) entry.lifetime.begin = version;
  if (entry.state != State::Uncommitted) manifest_.erase(entry.file->name());
  entry.state = State::Dropped;
  entry.lifetime.end = version;
}

void FileTable::commit_drop(FileId id, VersionNumber version, std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  Entry* entry = find_entry(id);
  if (entry == nullptr || entry->is_dropped()) return;
  set_dropped(*entry, version);
  entry->dropped_in = commit;
  pending_renames_.push_back(id);
}

bool FileTable::forget_if_gone(FileId id) {
  if (is_in_place(id)) return false;
  const std::scoped_lock lock(mutex_);
  const Entry* entry = find_entry(id);
  if (entry == nullptr || entry->state != State::Live || !entry->file->loaded()) return false;
  manifest_.erase(entry->file->name());
  erase(id);
  return true;
}

// Removes a dropped file or, if a snapshot still reads it, renames it. Returns true if its entry
// can go. The disk is left alone if another process dropped the file, or if its header was
// unreadable.
bool FileTable::apply_drop(Entry& entry) {
  const bool is_to_remove = entry.dropped_in != 0 && entry.file->loaded();
  const bool in_use = pool_.versions().needs(entry.lifetime) ||
                      (is_to_remove && watermark_.has_snapshot_before(entry.dropped_in));
  if (!is_to_remove) return !in_use;
  // Whatever has the name now is left alone unless it is provably the file that was dropped.
  const std::string& name = entry.file->name();
  const bool has_name =
      entry.state == State::Dropped && header_if_identity(disk_, name, *entry.identity);
  if (!in_use) {
    remove(entry, has_name ? name : temporary_name_of(entry));
    return true;
  }
  if (has_name) disk_.rename(name, temporary_name_of(entry));
  entry.state = State::DroppedAndRenamed;
  return false;
}

void FileTable::remove(Entry& entry, const std::string& name) {
  DiskFile& file = entry.file->disk_file();
  // An idle process may keep the file open, and so keep its space. Cutting the file short frees the
  // space sooner, and nothing depends on that.
  if (registry_.has_other_processes()) attempt([&] { file.resize(entry.file->page_size()); });
  disk_.remove(name);
  file.close_if_idle();
}

// A commit lists its drops first, so a new file finds a dropped one's name free.
void FileTable::apply_renames() {
  if (pending_renames_.empty()) return;
  const std::scoped_lock lock(mutex_);
  for (FileId& id : pending_renames_) {
    if (find_entry(id) == nullptr) continue;
    Entry& entry = entry_of(id);
    if (entry.state == State::Committed) {
      const std::string temporary = temporary_name_of(entry);
      entry.inode = disk_.inode(temporary);
      // The temporary name is gone if another process's recovery has done the rename.
      if (entry.inode) disk_.rename(temporary, entry.file->name());
      entry.state = State::Live;
    } else if (entry.is_dropped() && apply_drop(entry)) {
      erase(id);
    } else if (entry.is_dropped()) {
      dropped_in_use_.push_back(id);
    }
    id = FileId{};  // If a later rename throws, this one is not repeated.
  }
  pending_renames_.clear();
}

void FileTable::remove_dropped(bool thorough) {
  if (dropped_in_use_.empty()) return;
  const std::scoped_lock lock(mutex_);
  for (std::size_t left = dropped_in_use_.size(); left > 0; --left) {
    const FileId id = dropped_in_use_.front();
    Entry* entry = find_entry(id);
    const bool stays = entry != nullptr && !apply_drop(*entry);
    if (stays) dropped_in_use_.push_back(id);
    if (!stays && entry != nullptr) erase(id);
    dropped_in_use_.pop_front();
    if (stays && !thorough) return;
  }
}

std::set<std::string> FileTable::dropped_in_use() {
  std::set<std::string> names;
  const std::scoped_lock lock(mutex_);
  for (const auto& [id, entry] : entries_) {
    if (entry.is_dropped() && entry.identity) names.insert(temporary_name_of(entry));
  }
  return names;
}

// Checkpoints

void FileTable::note_checkpoint(const CachedFile& file) {
  const std::scoped_lock lock(mutex_);
  if (!file.removable()) manifest_[file.name()] = file.last_commit();
}

Manifest FileTable::manifest() {
  const std::scoped_lock lock(mutex_);
  for (auto& [id, entry] : entries_) {
    CachedFile& file = *entry.file;
    if (entry.state != State::Live || manifest_.contains(file.name())) continue;
    // A file that fails to load is left out. Whoever opens it next gets the error.
    const bool is_ours = file.loaded() || attempt([&, &unread = entry] { load(unread); });
    if (is_ours && !file.removable()) manifest_[file.name()] = file.last_commit();
  }
  return manifest_;
}

// Replay

void FileTable::reset_to(Manifest manifest) noexcept {
  const std::scoped_lock lock(mutex_);
  while (!entries_.empty()) {
    entries_.begin()->second.file->disk_file().close_if_idle();
    erase(entries_.begin()->first);
  }
  pending_renames_.clear();
  dropped_in_use_.clear();
  dropped_removable_.clear();
  manifest_ = std::move(manifest);
}

void FileTable::set_newest_commit(std::uint64_t commit) {
  const std::scoped_lock lock(mutex_);
  newest_commit_ = commit;
}

FileId FileTable::identify(const std::string& name, std::uint64_t identity, bool is_new) {
  const std::scoped_lock lock(mutex_);
  Entry* entry = find_entry(name, [&](const Entry& other) { return other.identity == identity; });
  if (entry != nullptr) return entry->file->id();
  // An existing file is the one that has the name now, unless that is known to be another file.
  entry = find_entry(name, &Entry::is_current);
  const bool has_name = !is_new && (entry == nullptr || !entry->identity);
  if (!has_name || entry == nullptr) {
    entry = &add(std::make_shared<CachedFile>(disk_, next_id(), name),
                 has_name ? State::Live : State::Uncommitted);
  }
  entry->identity = identity;
  return entry->file->id();
}

// A checkpoint writes a file's header before its pages, so neither the header's commit nor its
// number of records is trusted here.
std::shared_ptr<CachedFile> FileTable::open_for_replay(FileId id, bool removable,
                                                       VersionNumber since) {
  const std::scoped_lock lock(mutex_);
  Entry& entry = entry_of(id);
  if (entry.file->loaded()) return entry.file;
  std::optional<FileHeader> found = search(entry);
  if (removable && !found) {
    erase(id);
    return nullptr;
  }
  FileHeader header = read_header(entry, std::move(found));
  header.commit = 0;
  header.records.reset();
  entry.file->load(header, since);
  return entry.file;
}

void FileTable::commit_replay(FileId id, bool dropped, bool removable,
                              VersionNumber version) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto retire = [&](Entry& entry) {
    set_dropped(entry, version);
    entry.state = State::DroppedAndRenamed;
    // Without memory for this, the entry only stays in the table until the database is closed.
    attempt([&] { dropped_in_use_.push_back(entry.file->id()); });
  };
  Entry* entry = find_entry(id);
  if (entry == nullptr || entry->is_dropped()) return;
  if (dropped) {
    // Without memory for this, a backup or a check may include the dropped file, and only if its
    // writer died before removing it.
    if (removable)
      attempt([&] { dropped_removable_[entry->file->name()] = entry->identity.value_or(0); });
    retire(*entry);
  } else if (entry->state == State::Uncommitted) {
    if (Entry* other = find_entry(entry->file->name(), &Entry::is_current)) retire(*other);
    entry->state = State::Live;
    entry->lifetime.begin = version;
  }
}

void FileTable::abandon_replay(FileId id) noexcept {
  const std::scoped_lock lock(mutex_);
  const Entry* entry = find_entry(id);
  if (entry != nullptr && entry->state == State::Uncommitted) erase(id);
}

}  // namespace quire::rbf
