#include "rbf/recovery/checkpointer.h"

namespace quire::rbf {
namespace {

// In pages.
constexpr std::size_t kLeastStep = 64;
constexpr std::size_t kAllAtOnce = SIZE_MAX;
// Where commits are large, so may the syncs between them be.
constexpr std::uint64_t kCommitsPerSync = 64;

}  // namespace

Checkpointer::Target::Target(Storage& storage)
    : versions(storage.versions),
      version(versions.latest()),
      head(storage.log.head()),
      keys(storage.pool.dirty_pages()) {
  for (const std::shared_ptr<CachedFile>& file : storage.files.open_files()) {
    if (file->awaits_checkpoint())
      files.push_back(
          {.file = file, .pages = file->committed_pages(), .last_commit = file->last_commit()});
  }
  versions.hold(version);
}

// Another process has begun to write later versions home, and these must not replace them.
void Checkpointer::drop_stale_target() {
  const LogHead now = log_.head();
  if (target_ && (now.checkpoint_started > target_->head.end.commit ||
                  now.salt != target_->head.salt || now.start != target_->head.start))
    target_.reset();
}

void Checkpointer::let_go_of_files() noexcept {
  if (!target_ || !target_->has_begun) return;
  target_.reset();
  was_given_up_ = true;
}

// Two writers that went by steps would each keep making the other's target stale.
bool Checkpointer::is_urgent() const {
  return was_given_up_ || log_.size() >= 2 * storage_.options.log_limit ||
         storage_.dirty_page_count >= storage_.pool.frame_count() * 3 / 4 ||
         (storage_.registry.follows() && storage_.registry.has_other_writers());
}

// A sync takes as long as there is to write, so the one before a checkpoint must find little.
void Checkpointer::keep_log_nearly_synced() {
  const std::uint64_t size_before = std::exchange(size_at_last_look_, log_.size());
  most_unsynced_ =
      std::max(kMiB, kCommitsPerSync * (log_.size() - std::min(log_.size(), size_before)));
  if (storage_.options.sync == Sync::Normal && log_.unsynced() >= most_unsynced_) log_.sync();
}

bool Checkpointer::is_due() {
  if (target_) drop_stale_target();
  if (target_) return target_->has_begun || !storage_.watermark.is_before(target_->head.end.commit);
  return log_.size() >= storage_.options.log_limit ||
         storage_.dirty_page_count >= storage_.pool.frame_count() / 2;
}

void Checkpointer::run_if_due() {
  if (storage_.disk.take_shortage() || failure_) {
    if (run_if_there_is_room()) log_.shrink();
    return;
  }
  keep_log_nearly_synced();
  if (is_due()) unless_out_of_room([&] { is_urgent() ? run() : step(); });
}

// It outruns the transaction before it several times over.
void Checkpointer::step() {
  constexpr std::size_t kTimesOver = 8;
  constexpr std::size_t kListedPerWrite = 16;
  const std::size_t least = std::min(kLeastStep, storage_.pool.frame_count() / 8);
  const bool is_first = !target_;
  if (is_first) {
    target_ = std::make_unique<Target>(storage_);
    dirty_after_step_ = storage_.dirty_page_count;
  }
  // Listing so many was a step in itself.
  if (is_first && target_->keys.size() > kListedPerWrite * least) return;
  const std::size_t added =
      storage_.dirty_page_count - std::min(storage_.dirty_page_count, dirty_after_step_);
  advance(std::max(least, kTimesOver * added));
  dirty_after_step_ = storage_.dirty_page_count;
}

// Returns whether it was done, or is worth another try.
bool Checkpointer::unless_out_of_room(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    storage_.disk.require_writable();  // It may have been a sync that failed.
    failure_ = error;
    bool has_more_room = false;
    attempt([&] {
      storage_.commit_queue.drain();
      has_more_room = log_.shrink();
    });
    return has_more_room && unless_out_of_room([&] { run(); });
  }
}

bool Checkpointer::run_if_there_is_room() {
  return unless_out_of_room([&] { run(); }) && log_.size() == 0;
}

void Checkpointer::require_room() const {
  if (failure_) throw SystemError(*failure_);
}

void Checkpointer::run() {
  failure_.reset();
  prepare();
  drop_stale_target();
  if (!storage_.watermark.is_before(log_.last_commit())) target_.reset();
  storage_.files.remove_dropped(true);  // The target may have kept some.
  if (log_.size() == 0) return;
  if (!target_) target_ = std::make_unique<Target>(storage_);
  advance(kAllAtOnce);
}

// All that the log has is made durable and public, and the files get the names that it gives them.
void Checkpointer::prepare() {
  FileTable& files = storage_.files;
  storage_.disk.require_writable();
  storage_.commit_queue.drain();
  log_.sync();
  for (const std::shared_ptr<CachedFile>& file : files.open_files()) {
    if (file->removable() && file->awaits_checkpoint()) files.forget_if_gone(file->id());
  }
  files.apply_renames();
  files.remove_dropped(true);
  if (storage_.registry.follows()) find_leftovers();
  remove_leftovers();
}

// Unless it is to be done all at once, a step writes that many pages, or syncs one file.
void Checkpointer::advance(std::size_t pages) {
  std::unique_ptr<Target> target = std::move(target_);  // One that fails is given up.
  if (!target->has_begun) {
    if (pages != kAllAtOnce) prepare();
    if (!storage_.watermark.is_before(target->head.end.commit)) begin(*target);
  }
  const bool is_small = target->keys.size() <= pages;
  bool goes_on = target->has_begun && write_some(*target, pages);
  for (; goes_on && target->files_synced < target->files.size(); goes_on = is_small) {
    const Target::File& next = target->files[target->files_synced++];
    if (is_wanted(next)) next.file->finish_checkpoint(next.last_commit);
  }
  if (!goes_on) {
    target_ = std::move(target);
    return;
  }
  finish(*target);
  target.reset();
  storage_.pool.prune_swap_file();
}

bool Checkpointer::is_wanted(const Target::File& file) {
  if (file.file->removable()) storage_.files.forget_if_gone(file.file->id());
  return storage_.files.is_live(file.file->id());
}

void Checkpointer::begin(Target& target) {
  log_.note_checkpoint_started(target.head.end.commit);
  storage_.commit_queue.publish_head();
  for (const Target::File& each : target.files) {
    if (!is_wanted(each)) continue;
    storage_.files.note_checkpoint(*each.file);
    each.file->write_header(each.pages, each.last_commit);
  }
  target.has_begun = true;
}

// Returns whether all are written.
bool Checkpointer::write_some(Target& target, std::size_t pages) {
  Pins pins(storage_.pool.pin_registry());
  for (; target.files_written < target.files.size(); ++target.files_written) {
    const Target::File& next = target.files[target.files_written];
    CachedFile& file = *next.file;
    const std::span<const PageKey> left =
        keys_of_file(target.keys, file.id()).subspan(target.keys_written);
    const std::span<const PageKey> now = left.first(std::min(left.size(), pages));
    if (!now.empty() && is_wanted(next)) write_to_data_file(pins, file, now, target.version);
    pages -= now.size();
    storage_.dirty_page_count -= std::min(storage_.dirty_page_count, now.size());
    target.keys_written += now.size();
    if (now.size() < left.size()) {
      target.unsynced += now.size() * file.page_size();
      if (target.unsynced >= most_unsynced_ && is_wanted(next)) file.disk_file().sync();
      target.unsynced %= most_unsynced_;
      return false;
    }
    target.keys_written = 0;
  }
  return true;
}

void Checkpointer::finish(const Target& target) {
  storage_.commit_queue.drain();
  storage_.disk.sync_directory();
  was_given_up_ = false;
  if (target.head.end.commit == log_.last_commit()) {
    storage_.dirty_page_count = 0;
    reset_log();
    return;
  }
  log_.forget_before(target.head.end);
  storage_.commit_queue.publish_head();
  log_.move_to_front();
  storage_.commit_queue.publish_head();
  log_.trim();
  storage_.dirty_page_count = storage_.pool.dirty_pages().size();
}

void Checkpointer::reset_log() {
  log_.reset();
  storage_.commit_queue.publish_head();
  log_.trim();
}

void Checkpointer::write_to_data_file(Pins& pins, CachedFile& file, std::span<const PageKey> keys,
                                      VersionNumber version) {
  BufferPool& pool = storage_.pool;
  const bool uncommitted = version > storage_.versions.latest();
  const std::size_t max_run = std::min<std::size_t>(256, pool.frame_count() / 4);
  std::vector<PageGuard> run;
  std::vector<Bytes> pieces;
  // The disk starts on each so many pages while the next are written.
  std::size_t unstarted = 0;
  std::uint64_t first_unstarted = 0;
  const auto flush = [&](bool is_last) {
    file.write_pages(run.front().id(), pieces);
    if (unstarted == 0) first_unstarted = file.bytes_for(raw(run.front().id()));
    unstarted += run.size();
    if (unstarted >= max_run || is_last) {
      file.disk_file().start_sync(first_unstarted,
                                  file.bytes_for(raw(run.back().id()) + 1) - first_unstarted);
      unstarted = 0;
    }
    for (const PageGuard& page : run) pool.set_clean(page);
    run.clear();
    pieces.clear();
  };
  for (const PageKey key : keys_of_file(keys, file.id())) {
    const PageId page = page_of(key);
    if (uncommitted && !file.is_fresh(page)) continue;
    if (!run.empty() && (run.size() == max_run || raw(page) != raw(run.back().id()) + 1))
      flush(false);
    run.push_back(
        pool.pin(pins, file, page, version, file.has_format() ? Access::Once : Access::Replay));
    if (uncommitted) file.seal(page, pool.change(run.back()));
    pieces.push_back(run.back().bytes());
  }
  if (!run.empty()) flush(true);
}

void Checkpointer::find_leftovers() {
  if (!leftovers_.empty()) return;
  const std::set<std::string> still_read = storage_.files.still_read();
  for (std::string& name : storage_.disk.list()) {
    if ((is_temporary_name(log_.database(), name) || is_temporary_name(0, name)) &&
        !still_read.contains(name) && storage_.disk.may_remove(name))
      leftovers_.push_back(std::move(name));
  }
  leftovers_found_at_ = log_.last_commit();
}

void Checkpointer::remove_leftovers() {
  if (leftovers_.empty() || storage_.watermark.is_before(leftovers_found_at_)) return;
  for (; !leftovers_.empty(); leftovers_.pop_back()) storage_.disk.remove(leftovers_.back());
}

}  // namespace quire::rbf
