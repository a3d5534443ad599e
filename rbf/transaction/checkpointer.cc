#include "rbf/transaction/checkpointer.h"

namespace quire::rbf {

Checkpointer::Target::Target(Storage& storage)
    : stamps(storage.stamps),
      stamp(stamps.latest()),
      head(storage.log.head()),
      keys(storage.pool.unsaved()) {
  for (const std::shared_ptr<CachedFile>& file : storage.files.open_files()) {
    if (file->awaits_checkpoint())
      files[file->id()] = {.pages = file->committed_pages(), .last_commit = file->last_commit()};
  }
  stamps.hold(stamp);
}

// Another process has begun to write later versions home, and these must not replace them.
void Checkpointer::drop_stale_target() {
  const LogHead now = log_.head();
  if (target_ && (now.home > target_->head.end.commit || now.salt != target_->head.salt ||
                  now.start != target_->head.start))
    target_.reset();
}

void Checkpointer::run_if_due() {
  if (storage_.disk.take_shortage() || failure_) {
    if (run_if_there_is_room()) log_.shrink();
    return;
  }
  if (target_) drop_stale_target();
  const bool is_due = target_ ? !storage_.horizon.is_before(target_->head.end.commit)
                              : log_.size() >= storage_.options.log_limit ||
                                    storage_.unsaved_pages >= storage_.pool.frame_count() / 2;
  if (is_due) run_if_there_is_room();
}

bool Checkpointer::run_if_there_is_room() {
  try {
    return run();
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error)) throw;
    storage_.disk.require_writable();  // It may have been a sync that failed.
    failure_ = error;
    bool has_more_room = false;
    attempt([&] { has_more_room = log_.shrink(); });
    return has_more_room && run_if_there_is_room();
  }
}

void Checkpointer::require_room() const {
  if (failure_) throw SystemError(*failure_);
}

bool Checkpointer::run() {
  FileTable& files = storage_.files;
  storage_.disk.require_writable();
  failure_.reset();
  storage_.publisher.drain();
  log_.sync();
  for (const std::shared_ptr<CachedFile>& file : files.open_files()) {
    if (file->removable() && file->awaits_checkpoint()) files.forget_if_gone(file->id());
  }
  files.settle_names();

  drop_stale_target();
  const bool is_held_back = storage_.horizon.is_before(log_.last_commit());
  if (!is_held_back) target_.reset();
  files.remove_dropped(true);
  if (storage_.members.follows()) find_leftovers();
  remove_leftovers();
  if (log_.size() == 0) return true;

  if (!target_) target_ = std::make_unique<Target>(storage_);
  if (is_held_back && storage_.horizon.is_before(target_->head.end.commit)) return false;
  write(*std::exchange(target_, nullptr));
  storage_.pool.prune_parked();
  return log_.size() == 0;
}

void Checkpointer::write(const Target& target) {
  log_.note_going_home(target.head.end.commit);
  storage_.publisher.publish_head();
  Pins pins(storage_.pool.pin_board());
  for (const std::shared_ptr<CachedFile>& file : storage_.files.open_files()) {
    const auto then = target.files.find(file->id());
    if (then == target.files.end()) continue;
    storage_.files.note_checkpoint(*file);
    file->write_header(then->second.pages, then->second.last_commit);
    write_home(pins, *file, target.keys, target.stamp);
    file->finish_checkpoint(then->second.last_commit);
  }
  storage_.disk.sync_directory();
  storage_.unsaved_pages = 0;
  if (target.head.end.commit == log_.last_commit()) {
    reset_log();
    return;
  }
  log_.forget_before(target.head.end);
  storage_.publisher.publish_head();
  log_.move_to_front();
  storage_.publisher.publish_head();
  log_.trim();
}

void Checkpointer::reset_log() {
  log_.reset();
  storage_.publisher.publish_head();
  log_.trim();
}

void Checkpointer::write_home(Pins& pins, CachedFile& file, std::span<const PageKey> keys,
                              Stamp stamp) {
  BufferPool& pool = storage_.pool;
  const bool uncommitted = stamp > storage_.stamps.latest();
  const std::size_t max_run = std::min<std::size_t>(256, pool.frame_count() / 4);
  std::vector<PageGuard> run;
  std::vector<Bytes> pieces;
  const auto flush = [&] {
    file.write_pages(run.front().id(), pieces);
    if (run.size() == max_run)
      file.disk_file().start_sync(file.bytes_for(raw(run.front().id())),
                                  run.size() * file.page_size());
    for (const PageGuard& page : run) pool.mark_saved(page);
    run.clear();
    pieces.clear();
  };
  for (const PageKey key : keys_of_file(keys, file.id())) {
    const PageId page = page_of(key);
    if (uncommitted && !file.is_fresh(page)) continue;
    if (!run.empty() && (run.size() == max_run || raw(page) != raw(run.back().id()) + 1)) flush();
    run.push_back(
        pool.pin(pins, file, page, stamp, file.has_format() ? Access::Once : Access::Replay));
    if (uncommitted) file.seal(page, pool.change(run.back()));
    pieces.push_back(run.back().bytes());
  }
  if (!run.empty()) flush();
}

void Checkpointer::find_leftovers() {
  if (!leftovers_.empty()) return;
  const std::set<std::string> still_read = storage_.files.still_read();
  for (std::string& name : storage_.disk.list()) {
    if ((is_temporary_name(log_.database(), name) || is_temporary_name(0, name)) &&
        !still_read.contains(name))
      leftovers_.push_back(std::move(name));
  }
  leftovers_found_at_ = log_.last_commit();
}

void Checkpointer::remove_leftovers() {
  if (leftovers_.empty() || storage_.horizon.is_before(leftovers_found_at_)) return;
  for (; !leftovers_.empty(); leftovers_.pop_back()) storage_.disk.remove(leftovers_.back());
}

}  // namespace quire::rbf
