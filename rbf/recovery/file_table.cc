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

std::optional<FileId> FileTable::named(std::string_view name, State one, State other) const {
  for (auto at = names_.lower_bound({name, FileId{}}); at != names_.end() && at->first == name;
       ++at) {
    const State state = entries_.find(at->second)->second.state;
    if (state == one || state == other) return at->second;
  }
  return std::nullopt;
}

FileTable::Entry& FileTable::entry_of(FileId id) {
  const auto found = entries_.find(id);
  if (found == entries_.end()) fail(ErrorCode::NotFound, "the file was destroyed");
  return found->second;
}

bool FileTable::should_exist(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  const std::optional<FileId> known = named(name, State::Live, State::Unnamed);
  return manifest_.contains(name) || disk_.exists(name) ||
         (known && entry_of(*known).identity && disk_.exists(temporary_name_of(entry_of(*known))));
}

FileId FileTable::find(const std::string& name, VersionNumber at) {
  require_file_name(name);
  const std::scoped_lock lock(mutex_);
  for (auto same = names_.lower_bound({name, FileId{}});
       same != names_.end() && same->first == name; ++same) {
    const Entry& entry = entry_of(same->second);
    if (entry.state != State::Uncommitted && entry.lifetime.contains(at)) return same->second;
  }
  return add(std::make_shared<CachedFile>(disk_, next_id(), name), State::Live).file->id();
}

bool FileTable::is_live(FileId id) {
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(id);
  return found != entries_.end() && found->second.state < State::Dropped;
}

bool FileTable::is_in_place(FileId id) {
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.state >= State::Dropped) return false;
  const Entry& entry = found->second;
  if (entry.state != State::Live) return true;
  const std::optional<std::uint64_t> inode = disk_.inode(entry.file->name());
  return inode.has_value() && (!entry.inode || inode == entry.inode);
}

std::vector<std::shared_ptr<CachedFile>> FileTable::open_files() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<CachedFile>> files;
  for (const auto& [id, entry] : entries_) {
    if (entry.file->loaded() && (entry.state == State::Live || entry.state == State::Unnamed))
      files.push_back(entry.file);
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
  // It is as private as the file that it replaces, or else as the database.
  std::optional<os::Permissions> permissions = disk_.permissions(name);
  if (!permissions) permissions = disk_.permissions(Log::kName);
  const std::scoped_lock lock(mutex_);
  auto file = std::make_shared<CachedFile>(disk_, next_id(), header, permissions);
  file->use_format(format);
  return add(std::move(file), State::Uncommitted).file;
}

void FileTable::abandon_creation(FileId id) noexcept {
  const std::scoped_lock lock(mutex_);
  attempt([&] { disk_.remove(temporary_name_of(entry_of(id))); });
  entries_.find(id)->second.file->disk_file().close_if_idle();
  erase(id);
}

void FileTable::prepare_commit(std::size_t calls) { misnamed_.reserve(misnamed_.size() + calls); }

void FileTable::commit_creation(FileId id, VersionNumber version) noexcept {
  const std::scoped_lock lock(mutex_);
  Entry& entry = entries_.find(id)->second;
  // The name was free, so any other entry for it is left from a look-up that found nothing.
  if (const auto other = named(entry.file->name(), State::Live, State::Live)) erase(*other);
  entry.state = State::Unnamed;
  entry.lifetime.begin = version;
  misnamed_.push_back(id);
}

void FileTable::note_drop(Entry& entry, VersionNumber version) noexcept {
  if (entry.state == State::Uncommitted) entry.lifetime.begin = version;
  if (entry.state != State::Uncommitted) manifest_.erase(entry.file->name());
  entry.state = State::Dropped;
  entry.lifetime.end = version;
}

void FileTable::commit_drop(FileId id, VersionNumber version, std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.state >= State::Dropped) return;
  note_drop(found->second, version);
  found->second.dropped_in = commit;
  misnamed_.push_back(id);
}

bool FileTable::forget_if_gone(FileId id) {
  if (is_in_place(id)) return false;
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.state != State::Live ||
      !found->second.file->loaded())
    return false;
  manifest_.erase(found->second.file->name());
  erase(id);
  return true;
}

// Returns whether the file is gone. One that another process dropped is only forgotten, and so is
// one that could not prove to be this database's.
bool FileTable::apply_drop(Entry& entry) {
  const bool is_to_remove = entry.dropped_in != 0 && entry.file->loaded();
  const bool in_use = pool_.versions().needs(entry.lifetime) ||
                      (is_to_remove && watermark_.is_before(entry.dropped_in));
  if (!is_to_remove) return !in_use;
  // Whatever has the name now is left alone unless it is provably the file that was dropped.
  const std::string& name = entry.file->name();
  const bool has_name = entry.state == State::Dropped && stored_as(disk_, name, *entry.identity);
  if (!in_use) {
    remove(entry, has_name ? name : temporary_name_of(entry));
    return true;
  }
  if (has_name) disk_.rename(name, temporary_name_of(entry));
  entry.state = State::Hidden;
  return false;
}

// Its space comes free only once every descriptor is closed, and an idle process may have one.
void FileTable::remove(Entry& entry, const std::string& name) {
  DiskFile& file = entry.file->disk_file();
  if (watermark_.has_other_processes()) attempt([&] { file.resize(entry.file->page_size()); });
  disk_.remove(name);
  file.close_if_idle();
}

// A commit lists its drops first, so a new file finds a dropped one's name free.
void FileTable::apply_renames() {
  if (misnamed_.empty()) return;
  const std::scoped_lock lock(mutex_);
  for (FileId& id : misnamed_) {
    const auto found = entries_.find(id);
    if (found == entries_.end()) continue;
    Entry& entry = found->second;
    if (entry.state == State::Unnamed) {
      const std::string hidden = temporary_name_of(entry);
      entry.inode = disk_.inode(hidden);
      if (entry.inode) disk_.rename(hidden, entry.file->name());  // Or another process has.
      entry.state = State::Live;
    } else if (entry.state >= State::Dropped) {
      apply_drop(entry) ? erase(id) : still_read_.push_back(id);
    }
    id = FileId{};  // Done, should a later one fail.
  }
  misnamed_.clear();
}

void FileTable::remove_dropped(bool thorough) {
  if (still_read_.empty()) return;
  const std::scoped_lock lock(mutex_);
  for (std::size_t left = still_read_.size(); left > 0; --left) {
    const FileId id = still_read_.front();
    const auto found = entries_.find(id);
    const bool stays = found != entries_.end() && !apply_drop(found->second);
    if (stays) still_read_.push_back(id);
    if (!stays && found != entries_.end()) erase(id);
    still_read_.pop_front();
    if (stays && !thorough) return;
  }
}

std::set<std::string> FileTable::still_read() {
  std::set<std::string> names;
  const std::scoped_lock lock(mutex_);
  for (const auto& [id, entry] : entries_) {
    if (entry.state >= State::Dropped && entry.identity) names.insert(temporary_name_of(entry));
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
  misnamed_.clear();
  still_read_.clear();
  dropped_removable_.clear();
  manifest_ = std::move(manifest);
}

void FileTable::expect(std::uint64_t last_commit) {
  const std::scoped_lock lock(mutex_);
  newest_commit_ = last_commit;
}

FileId FileTable::identify(const std::string& name, std::uint64_t identity, bool is_new) {
  const std::scoped_lock lock(mutex_);
  for (auto same = names_.lower_bound({name, FileId{}});
       same != names_.end() && same->first == name; ++same) {
    if (entry_of(same->second).identity == identity) return same->second;
  }
  const std::optional<FileId> holder = named(name, State::Live, State::Unnamed);
  const bool is_holder = !is_new && (!holder || !entry_of(*holder).identity);
  Entry& entry = is_holder && holder ? entry_of(*holder)
                                     : add(std::make_shared<CachedFile>(disk_, next_id(), name),
                                           is_holder ? State::Live : State::Uncommitted);
  entry.identity = identity;
  return entry.file->id();
}

// A checkpoint writes the header first, so what that says of pages and commits may not be so yet.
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
  entry.file->load(header, since);
  return entry.file;
}

void FileTable::commit_replay(FileId id, bool dropped, bool removable,
                              VersionNumber version) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto retire = [&](FileId which) {
    Entry& entry = entries_.find(which)->second;
    note_drop(entry, version);
    entry.state = State::Hidden;
    attempt([&] { still_read_.push_back(which); });
  };
  const auto found = entries_.find(id);
  if (found == entries_.end() || found->second.state >= State::Dropped) return;
  if (dropped) {
    const Entry& gone = found->second;
    if (removable)
      attempt([&] { dropped_removable_[gone.file->name()] = gone.identity.value_or(0); });
    retire(id);
  } else if (Entry& entry = found->second; entry.state == State::Uncommitted) {
    if (const auto other = named(entry.file->name(), State::Live, State::Unnamed)) retire(*other);
    entry.state = State::Live;
    entry.lifetime.begin = version;
  }
}

void FileTable::abandon_replay(FileId id) noexcept {
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(id);
  if (found != entries_.end() && found->second.state == State::Uncommitted) erase(id);
}

}  // namespace quire::rbf
