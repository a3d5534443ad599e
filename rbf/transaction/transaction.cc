#include "rbf/transaction/transaction.h"

#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::rbf {

Transaction::Transaction(Pager& pager, Mode mode, const Deadline& deadline)
    : pager_(pager), pins_(pager.pool().pin_registry()) {
  if (mode == Mode::Read || pager.options().read_only) {
    view_ = pager.begin_read(payload_);
    version_ = view_.version;
    return;
  }
  coordinator_ = &pager.begin_write(deadline);
  payload_ = pager.versions().payload();
  start_new_version();
}

Transaction::~Transaction() {
  end();
  flush_counters();
  if (view_.slot != nullptr) pager_.versions().release_slot(*view_.slot);
}

void Transaction::flush_counters() noexcept {
  for (auto& [id, file] : files_) file.flush_counters();
}

void Transaction::end() noexcept {
  // The counters are flushed rarely, because that takes a lock that all threads share.
  constexpr std::uint64_t kGenerationsPerFlush = 1024;
  if (has_ended_) return;
  if (generation_ % kGenerationsPerFlush == 0) flush_counters();
  has_ended_ = true;
  if (is_snapshot()) {
    pins_.end(view_.slot != nullptr);
    pager_.end_read(view_);
    return;
  }
  rollback();
  pins_.end(false);
  pager_.end_write();
}

bool Transaction::is_worth_keeping() const {
  constexpr std::uint64_t kFewChanges = 256;
  constexpr std::size_t kFewFiles = 256;
  return !has_set_payload_ && changes_ - changes_before_generation_ <= kFewChanges &&
         files_.size() <= kFewFiles && pins_.are_few();
}

bool Transaction::begin_again(const Deadline& deadline) {
  if (is_snapshot()) {
    if (!pager_.read_again(view_, payload_)) return false;
    version_ = view_.version;
  } else {
    pager_.begin_write(deadline);
    if (!pager_.versions().has_payload(payload_)) {
      pager_.end_write();
      return false;
    }
    start_new_version();
  }
  pins_.resume();
  has_ended_ = false;
  ++generation_;
  changes_before_generation_ = changes_;
  return true;
}

std::vector<FileId> Transaction::find_removable(
    const std::function<bool(std::string_view)>& known) {
  std::vector<FileId> found;
  for (const std::string& name : pager_.files().removable_files(version_, known)) {
    const FileId file = find(name);
    if (!changed_.is_dropped(file)) found.push_back(file);
  }
  return found;
}

FileAccess& Transaction::open(FileId file, const FileFormat* format) {
  FileAccess& access =
      files_.try_emplace(file, *this, pager_.files().open(file, format), version_).first->second;
  access.revalidate();
  return access;
}

// A checkpoint runs before the first change, and not after a commit, so that its failure is never
// mistaken for the commit's.
void Transaction::begin_change() {
  if (has_begun_change_) return;
  if (is_snapshot() && !pager_.options().read_only)
    fail(ErrorCode::ReadOnly, "a snapshot cannot make changes");
  pager_.disk().require_writable();
  coordinator_->checkpointer().run_if_due();
  has_begun_change_ = true;
}

void Transaction::checkpoint() {
  pager_.disk().require_writable();
  coordinator_->checkpointer().run();
}

bool Transaction::is_name_free(const std::string& name) {
  if (!is_snapshot()) pager_.files().apply_renames();
  if (changed_.takes_name(name)) return false;
  if (!is_file_name(name) || !pager_.disk().exists(name)) return true;
  // The file that has the name makes way if this transaction has dropped that very file.
  const auto drop = changed_.dropped().find(pager_.files().find(name));
  if (drop == changed_.dropped().end() || !drop->second) return false;
  const std::optional<FileHeader> header = FileHeader::peek(pager_.disk(), name);
  return header && header->identity == drop->second->identity();
}

FileAccess& Transaction::create(const std::string& name, const FileFormat& format,
                                const PagedFile* sibling) {
  const bool removable =
      pager_.options().caller_handles_files || (sibling != nullptr && sibling->removable());
  begin_change();
  if (!is_name_free(name))
    fail(ErrorCode::Exists, "the file {} already exists", pager_.disk().path_of(name));
  const std::shared_ptr<CachedFile> created = pager_.files().create(name, format, removable);
  ScopeExit undo([&] { pager_.files().abandon_creation(created->id()); });
  changed_.note_creation(*created);
  undo.cancel();
  ++changes_;
  FileAccess& file = open(created->id(), &format);
  file.add_to_change_set();
  return file;
}

void Transaction::drop(FileId file) {
  begin_change();
  std::shared_ptr<CachedFile> opened;
  try {
    opened = pager_.files().open(file, nullptr);
  } catch (const Error& error) {
    // A file whose header does not prove it to be this database's is only forgotten, not removed.
    if (error.code() != ErrorCode::Damaged && error.code() != ErrorCode::NotFound) throw;
  }
  // The file is removed after the commit, when it is too late to refuse.
  if (opened && !changed_.is_created(file)) pager_.disk().require_removable(opened->name());
  changed_.note_drop(file, std::move(opened));
  ++changes_;
}

void Transaction::set_payload(CommitPayload payload) {
  payload_ = std::move(payload);
  has_set_payload_ = true;
  ++changes_;
}

void Transaction::rollback() noexcept {
  if (is_snapshot()) return;
  if (std::exchange(is_prepared_, false)) coordinator_->revoke_commit();
  while (!savepoints_.empty()) savepoints_.pop_back();
  if (!pager_.versions().has_payload(payload_)) payload_ = pager_.versions().payload();
  if (!has_begun_change_) return;
  roll_back_to({.version = pager_.versions().latest(), .payload = payload_});
  pager_.pool().shrink_swap_file();
  start_new_version();
}

void Transaction::roll_back_to(const RollbackPoint& point) noexcept {
  for (; changed_.copies.size() > point.copies; changed_.copies.pop_back())
    pager_.pool().roll_back(changed_.copies.back().key, point.version);
  for (FileAccess* file : changed_.files) file->roll_back_to(point.version);
  // A file that was first written to after that point is now as it was committed.
  for (; changed_.files.size() > point.files; changed_.files.pop_back()) {
    FileAccess& file = *changed_.files.back();
    file.is_in_change_set_ = false;
    // Pages that stay past the committed end are never read, and the next checkpoint cuts them off.
    if (!changed_.is_created(file.id_)) attempt([&] { file.file_->trim(); });
  }
  while (changed_.file_operations() > point.file_operations) {
    if (const std::optional<FileId> created = changed_.undo_file_operation())
      pager_.files().abandon_creation(*created);
  }
  payload_ = point.payload;
  version_ = pager_.versions().next();
}

void Transaction::start_new_version() noexcept {
  for (FileAccess* file : changed_.files) file->is_in_change_set_ = false;
  changed_.clear();
  has_begun_change_ = false;
  rollback_version_ = pager_.versions().latest();
  version_ = pager_.versions().next();
}

}  // namespace quire::rbf
