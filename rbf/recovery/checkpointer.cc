#include "rbf/recovery/checkpointer.h"

namespace quire::rbf {
namespace {

// The size of a step is counted in pages.
constexpr std::size_t kLeastStep = 64;
constexpr std::size_t kAllAtOnce = SIZE_MAX;
// A sync may cover this many commits' bytes, so that large commits do not each cause one.
constexpr std::uint64_t kCommitsPerSync = 64;

}  // namespace

Checkpointer::Target::Target(Storage& storage)
    : versions(storage.versions),
      version(versions.latest()),
      state(storage.log.state()),
      keys(storage.pool.dirty_pages()) {
  for (const std::shared_ptr<CachedFile>& file : storage.files.open_files()) {
    if (file->awaits_checkpoint())
      files.push_back(
          {.file = file, .pages = file->committed_pages(), .last_commit = file->last_commit()});
  }
  versions.hold(version);
}

// A target is stale once another process has begun to checkpoint a later commit. Its pages would
// overwrite newer ones.
void Checkpointer::drop_stale_target() {
  const LogState now = log_.state();
  if (target_ &&
      (now.checkpoint_started > target_->state.end.commit || !now.has_same_start(target_->state)))
    target_.reset();
}

void Checkpointer::abandon() noexcept {
  if (!target_ || !target_->has_begun) return;
  target_.reset();
  was_abandoned_ = true;
}

// Returns true if the checkpoint must finish at once. That includes having other writing processes,
// because two incremental checkpoints would keep making each other's targets stale.
bool Checkpointer::is_urgent() const {
  return was_abandoned_ || log_.size() >= 2 * storage_.options.log_limit ||
         storage_.dirty_page_count >= storage_.pool.frame_count() * 3 / 4 ||
         (storage_.registry.follows() && storage_.registry.has_other_writers());
}

// Under Sync::Normal, the log is synced now and then, so that the sync before a checkpoint is
// short.
void Checkpointer::keep_log_nearly_synced() {
  const std::uint64_t size_before = std::exchange(last_log_size_, log_.size());
  most_unsynced_ =
      std::max(kMiB, kCommitsPerSync * (log_.size() - std::min(log_.size(), size_before)));
  if (storage_.options.sync == Sync::Normal && log_.unsynced() >= most_unsynced_) log_.sync();
}

bool Checkpointer::is_due() {
  if (target_) drop_stale_target();
  if (target_)
    return target_->has_begun || !storage_.watermark.has_snapshot_before(target_->state.end.commit);
  return log_.size() >= storage_.options.log_limit ||
         storage_.dirty_page_count >= storage_.pool.frame_count() / 2;
}

void Checkpointer::run_if_due() {
  if (storage_.disk.take_space_warning() || failure_) {
    if (run_if_space_allows()) log_.shrink();
    return;
  }
  keep_log_nearly_synced();
  if (!is_due()) return;
  if (is_urgent()) {
    run_if_space_allows();
  } else {
    run_unless_disk_full([&] { step(); });
  }
}

// A step writes eight pages for each page changed since the last step, so the checkpoint catches
// up.
void Checkpointer::step() {
  constexpr std::size_t kTimesOver = 8;
  constexpr std::size_t kListedPerWrite = 16;
  const std::size_t least = std::min(kLeastStep, storage_.pool.frame_count() / 8);
  const bool is_first = !target_;
  if (is_first) {
    target_ = std::make_unique<Target>(storage_);
    dirty_after_step_ = storage_.dirty_page_count;
  }
  // Listing many dirty pages has taken as long as a step should.
  if (is_first && target_->keys.size() > kListedPerWrite * least) return;
  const std::size_t added =
      storage_.dirty_page_count - std::min(storage_.dirty_page_count, dirty_after_step_);
  advance(std::max(least, kTimesOver * added));
  dirty_after_step_ = storage_.dirty_page_count;
}

// If `work` lacks space, the log gives back what it can, and a whole checkpoint is tried. Returns
// false if space is still lacking.
bool Checkpointer::run_unless_disk_full(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    storage_.disk.require_writable();  // This throws if it was a sync that failed.
    failure_ = error;
    bool has_more_space = false;
    // If the log cannot shrink, failure_ has the error that the next commit reports.
    attempt([&] {
      storage_.commit_queue.drain();
      has_more_space = log_.shrink();
    });
    return has_more_space && run_unless_disk_full([&] { run(); });
  }
}

bool Checkpointer::run_if_space_allows() {
  return run_unless_disk_full([&] { run(); }) && log_.size() == 0;
}

void Checkpointer::require_space() const {
  if (failure_) throw SystemError(*failure_);
}

void Checkpointer::run() {
  failure_.reset();
  prepare();
  drop_stale_target();
  if (!storage_.watermark.has_snapshot_before(log_.last_commit())) target_.reset();
  storage_.files.remove_dropped(true);  // The old target may have been holding some.
  if (log_.size() == 0) return;
  if (!target_) target_ = std::make_unique<Target>(storage_);
  advance(kAllAtOnce);
}

// The write-ahead rule: the log is durable before any of its pages reaches a data file. The files
// also get the names that the log gives them, since those entries are about to be truncated.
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
  save_learned_record_counts();
}

std::optional<std::uint64_t> Checkpointer::checkpointed_record_count(const CachedFile& file) const {
  return file.awaits_checkpoint() ? std::nullopt : file.record_count(storage_.versions.latest());
}

// A file that was counted and not changed is in no target, so its header is written here. If that
// fails, the next process only has to count again.
void Checkpointer::save_learned_record_counts() {
  for (const std::shared_ptr<CachedFile>& file : storage_.files.open_files()) {
    const std::optional<std::uint64_t> records = checkpointed_record_count(*file);
    if (records && records != file->header().records)
      attempt([&] { file->save_counters(records); });
  }
}

// Writes up to that many pages. Once all are written it syncs the files: one in each call, unless
// the whole target fits in one step.
void Checkpointer::advance(std::size_t pages) {
  std::unique_ptr<Target> target = std::move(target_);  // A target is given up if a step throws.
  if (!target->has_begun) {
    if (pages != kAllAtOnce) prepare();
    if (!storage_.watermark.has_snapshot_before(target->state.end.commit)) begin(*target);
  }
  const bool is_small = target->keys.size() <= pages;
  bool goes_on = target->has_begun && write_some(*target, pages);
  for (; goes_on && target->files_synced < target->files.size(); goes_on = is_small) {
    const Target::File& next = target->files[target->files_synced++];
    if (still_exists(next)) next.file->finish_checkpoint(next.last_commit);
  }
  if (!goes_on) {
    target_ = std::move(target);
    return;
  }
  finish(*target);
  target.reset();
  storage_.pool.prune_swap_file();
}

bool Checkpointer::still_exists(const Target::File& file) {
  if (file.file->removable()) storage_.files.forget_if_gone(file.file->id());
  return storage_.files.is_live(file.file->id());
}

// The other processes are told first, and each file's header is written before its pages.
void Checkpointer::begin(Target& target) {
  log_.note_checkpoint_started(target.state.end.commit);
  storage_.commit_queue.publish_log_state();
  for (const Target::File& each : target.files) {
    if (!still_exists(each)) continue;
    storage_.files.note_checkpoint(*each.file);
    each.file->write_header(each.pages, each.last_commit, each.file->record_count(target.version));
  }
  target.has_begun = true;
}

// Returns true once all pages of the target are written.
bool Checkpointer::write_some(Target& target, std::size_t pages) {
  Pins pins(storage_.pool.pin_registry());
  for (; target.files_written < target.files.size(); ++target.files_written) {
    const Target::File& next = target.files[target.files_written];
    CachedFile& file = *next.file;
    const std::span<const PageKey> left =
        keys_of_file(target.keys, file.id()).subspan(target.keys_written);
    const std::span<const PageKey> now = left.first(std::min(left.size(), pages));
    if (!now.empty() && still_exists(next)) write_to_data_file(pins, file, now, target.version);
    pages -= now.size();
    storage_.dirty_page_count -= std::min(storage_.dirty_page_count, now.size());
    target.keys_written += now.size();
    if (now.size() < left.size()) {
      target.unsynced_bytes += now.size() * file.page_size();
      if (target.unsynced_bytes >= most_unsynced_ && still_exists(next)) file.disk_file().sync();
      target.unsynced_bytes %= most_unsynced_;
      return false;
    }
    target.keys_written = 0;
  }
  return true;
}

// Truncates the log, now that the target's pages are durable in the data files.
void Checkpointer::finish(const Target& target) {
  storage_.commit_queue.drain();
  storage_.disk.sync_directory();
  was_abandoned_ = false;
  if (target.state.end.commit == log_.last_commit()) {
    storage_.dirty_page_count = 0;
    reset_log();
    return;
  }
  log_.truncate_before(target.state.end);
  storage_.commit_queue.publish_log_state();
  log_.move_to_front();
  storage_.commit_queue.publish_log_state();
  log_.trim();
  storage_.dirty_page_count = storage_.pool.dirty_pages().size();
}

void Checkpointer::reset_log() {
  log_.reset();
  storage_.commit_queue.publish_log_state();
  log_.trim();
}

void Checkpointer::write_to_data_file(Pins& pins, CachedFile& file, std::span<const PageKey> keys,
                                      VersionNumber version) {
  BufferPool& pool = storage_.pool;
  const bool uncommitted = version > storage_.versions.latest();
  const std::size_t max_run = std::min<std::size_t>(256, pool.frame_count() / 4);
  std::vector<PageGuard> run;
  std::vector<Bytes> pieces;
  // After every max_run pages the disk is told to start on them, while the next are being written.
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
    if (uncommitted) file.set_checksum(page, pool.change(run.back()));
    pieces.push_back(run.back().bytes());
  }
  if (!run.empty()) flush(true);
}

void Checkpointer::find_leftovers() {
  if (!leftovers_.empty()) return;
  const std::set<std::string> dropped_in_use = storage_.files.dropped_in_use();
  for (std::string& name : storage_.disk.list()) {
    if ((is_temporary_name(log_.database(), name) || is_temporary_name(0, name)) &&
        !dropped_in_use.contains(name) && storage_.disk.may_remove(name))
      leftovers_.push_back(std::move(name));
  }
  leftovers_found_at_ = log_.last_commit();
}

void Checkpointer::remove_leftovers() {
  if (leftovers_.empty() || storage_.watermark.has_snapshot_before(leftovers_found_at_)) return;
  for (; !leftovers_.empty(); leftovers_.pop_back()) storage_.disk.remove(leftovers_.back());
}

}  // namespace quire::rbf
