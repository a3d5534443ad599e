#include "rbf/recovery/replay.h"

#include "base/fail.h"
#include "base/scope_exit.h"
#include "rbf/log/log_entry.h"

namespace quire::rbf {
namespace {

// A history sums up what a span's commits say of one file.
struct History {
  std::string name;
  std::uint64_t pages = 0;
  std::uint64_t last_commit = 0;
  bool removable = false;
  bool created = false;
  bool dropped = false;
  std::uint32_t format_version = kFormat1;

  FileId id{};
  std::uint64_t new_pages = 0;       // The log has the whole of this many pages.
  std::shared_ptr<CachedFile> file;  // This is null if its pages are not replayed.
};

using Histories = std::map<std::uint64_t, History>;  // The key is the file's identity.

// Entries reads the log entries of a span's commits, as often as asked.
class Entries {
 public:
  Entries(Storage& storage, const LogSpan& span, std::uint64_t after)
      : storage_(storage),
        span_(span),
        after_(after),
        reader_(storage.log.reader(span.salt, span.from, span.likely_end)) {}

  Histories histories() {
    Histories all;
    History* current = nullptr;
    for_each(
        [&](const FileEntry& entry, std::uint64_t commit) {
          History& history = *(current = &all[entry.identity]);
          history.name = entry.name;
          history.pages = std::max(history.pages, entry.page_count);
          history.last_commit = commit;
          history.removable = entry.removable;
          history.format_version = std::max(history.format_version, entry.format_version);
          history.created = history.created || entry.created;
          history.dropped = history.dropped || entry.dropped;
        },
        [&](const PageEntry& entry) {
          if (current != nullptr && entry.fresh) ++current->new_pages;
        });
    return all;
  }

  template <class OnFile, class OnPage>
  void for_each(const OnFile& on_file, const OnPage& on_page) {
    for (reader_.move_to(span_.from); reader_.position().commit < span_.last_commit;) {
      const LogPosition at = reader_.position();
      const std::optional<LogRecord> record = reader_.next();
      if (!record) storage_.log.damaged(at.offset, "a record changed while it was being read");
      if (at.commit < after_) continue;
      for (ByteReader rest(record->body); !rest.done();) {
        const auto entry = read_entry(rest, storage_.log.page_size());
        if (const auto* file = std::get_if<FileEntry>(&entry)) {
          on_file(*file, at.commit + 1);
        } else if (const auto* page = std::get_if<PageEntry>(&entry)) {
          on_page(*page);
        } else {
          malformed();
        }
      }
    }
  }

  [[noreturn]] void malformed() const {
    fail(ErrorCode::Damaged, "{}: a record makes no sense", storage_.disk.path_of(Log::kName));
  }

 private:
  Storage& storage_;
  LogSpan span_;
  std::uint64_t after_;
  LogReader reader_;
};

// A salvage reports each page that a truncated file has lost, up to this many.
constexpr std::uint64_t kMostMissing = 1 << 20;

// A replay makes two passes over the log: one to learn which files to open, and one to apply pages.
class Replay {
 public:
  Replay(Storage& storage, const LogSpan& span, std::uint64_t applied, bool is_from_scratch)
      : storage_(storage),
        pool_(storage.pool),
        entries_(storage, span, applied),
        histories_(entries_.histories()),
        version_(storage.versions.next()),
        is_from_scratch_(is_from_scratch),
        is_summarized_(storage.recovery && !storage.recovery->is_replayed),
        pins_(pool_.pin_registry()) {}

  void run() {
    ScopeExit undo([&] { roll_back(); });
    // A dropped file comes first, since a new one may have taken its name.
    for (const bool dropped : {true, false}) {
      for (auto& file : histories_) {
        if (file.second.dropped == dropped)
          unless_salvaging([&] { open(file.first, file.second); });
      }
    }
    apply_all();
    if (is_summarized_) summarize(*storage_.recovery);
    undo.cancel();
    commit();
  }

 private:
  void open(std::uint64_t identity, History& history) {
    history.id = storage_.files.identify(history.name, identity, history.created);
    if (history.dropped) return;
    history.file = storage_.files.open_for_replay(history.id, history.removable,
                                                  is_from_scratch_ ? version_ : 0);
    if (!history.file) return;
    history.file->forget_record_count(version_);
    if (history.file->kind() == FileKind::Heap)
      history.file->raise_format_version(history.format_version);
    require_pages(history);
    history.file->set_length(version_, {.pages = history.pages}, storage_.versions);
  }

  // Checks the page count that the log gives. Each page must be known already, or be in the log, or
  // have been written to the data file by a bulk commit.
  void require_pages(History& history) const {
    CachedFile& file = *history.file;
    if (history.pages <= file.committed_pages() + history.new_pages) return;
    const std::uint64_t in_file =
        std::max<std::uint64_t>(file.disk_file().size() / file.page_size(), 1) - 1;
    const std::uint64_t most = std::max(in_file, file.committed_pages()) + history.new_pages;
    if (history.pages <= most) return;
    if (!storage_.options.salvage)
      fail(ErrorCode::Damaged, "{}, page {}: the file is truncated; by {} it has {} pages",
           file.path(), in_file, Log::kName, history.pages);
    history.pages = std::min(history.pages, most + kMostMissing);
  }

  void apply_all() {
    // No page counts as fresh, so that none reaches the data file before a checkpoint.
    for (const auto& [identity, history] : histories_) {
      if (history.file) history.file->note_commit(history.file->last_commit(), kMaxPages);
    }
    const History* current = nullptr;
    entries_.for_each([&](const FileEntry& entry,
                          std::uint64_t /*commit*/) { current = &histories_.at(entry.identity); },
                      [&](const PageEntry& entry) {
                        if (current != nullptr && current->file)
                          unless_salvaging([&] { apply(*current, entry); });
                      });
  }

  // The checksum is not computed again. The log has it, so damage to the page still shows after
  // replay.
  void apply(const History& history, const PageEntry& entry) {
    CachedFile& file = *history.file;
    const PageKey key = key_of(file.id(), entry.page);
    if (raw(entry.page) >= history.pages || (entry.fresh && pool_.has_version(key)))
      entries_.malformed();
    PageGuard page;
    if (!entry.fresh) page = pool_.pin(pins_, file, entry.page, version_, Access::Replay);
    if (!page || pool_.is_clean(page)) ++storage_.dirty_page_count;
    if (!page || pool_.lifetime(page).begin != version_) {
      changed_.push_back(key);
      page = pool_.add_version(pins_, file, entry.page, version_, page ? &page : nullptr);
    }
    if (is_summarized_) redone_.insert(key);
    pool_.set_unverified(page);
    entry.apply_to(pool_.change(page));
  }

  void summarize(RecoverySummary& summary) const {
    summary.is_replayed = true;
    const std::vector<PageKey> redone(redone_.begin(), redone_.end());
    std::set<std::string> accounted_for;
    for (const auto& [identity, history] : histories_) {
      summary.files.push_back(
          {.name = history.name, .created = history.created, .dropped = history.dropped});
      for (const PageKey key : keys_of_file(redone, history.id))
        summary.files.back().pages.push_back(page_of(key));
      accounted_for.insert(temporary_name(storage_.log.database(), identity));
    }
    std::ranges::sort(summary.files, {}, [](const RecoverySummary::File& file) {
      return std::pair<const std::string&, bool>(file.name, !file.dropped);
    });
    // A directory that cannot be listed only makes the summary shorter.
    attempt([&] {
      for (const std::string& name : storage_.disk.list()) {
        if (is_temporary_name(storage_.log.database(), name) && !accounted_for.contains(name))
          ++summary.leftover_files;
      }
    });
  }

  void commit() noexcept {
    const std::vector<std::string>& watched = storage_.options.payload_files;
    bool is_payload_stale = is_from_scratch_;
    for (const bool dropped : {true, false}) {
      for (const auto& [identity, history] : histories_) {
        if (history.dropped != dropped) continue;
        if (history.file) history.file->note_commit(history.last_commit, history.pages);
        storage_.files.commit_replay(history.id, dropped, history.removable, version_);
        is_payload_stale = is_payload_stale || std::ranges::count(watched, history.name) > 0;
      }
    }
    storage_.versions.publish(version_, is_payload_stale ? nullptr : storage_.versions.payload());
    for (const PageKey key : changed_) pool_.prune(key);
    // A file that cannot be let go now stays on the list, and the next commit tries again.
    attempt([&] { storage_.files.remove_dropped(false); });
  }

  // A failed replay from scratch needs no undoing, since the next one empties the pool again.
  void roll_back() noexcept {
    if (is_from_scratch_) return;
    const VersionNumber before = storage_.versions.latest();
    for (const PageKey key : changed_) pool_.roll_back(key, before);
    for (const auto& [identity, history] : histories_) {
      if (CachedFile* file = history.file.get()) {
        const std::uint64_t kept = file->length(before).pages;
        for (std::uint64_t page = kept; page < history.pages; ++page)
          pool_.roll_back(key_of(file->id(), static_cast<PageId>(page)), before);
        file->roll_back_length(before);
        file->note_commit(file->last_commit(), kept);
      }
      storage_.files.abandon_replay(history.id);
    }
  }

  template <class Step>
  void unless_salvaging(const Step& step) const {
    try {
      step();
    } catch (const Error& error) {
      if (!storage_.options.salvage || error.code() != ErrorCode::Damaged) throw;
    }
  }

  Storage& storage_;
  BufferPool& pool_;
  Entries entries_;
  Histories histories_;
  VersionNumber version_;
  bool is_from_scratch_;
  bool is_summarized_;  // This is the first replay after a crash.
  Pins pins_;
  std::vector<PageKey> changed_;  // These pages have got a new version.
  std::set<PageKey> redone_;      // These have had an entry, and are kept only for the summary.
};

}  // namespace

void replay(Storage& storage, const LogSpan& span, std::uint64_t applied, bool is_from_scratch) {
  Replay(storage, span, applied, is_from_scratch).run();
}

// Dropped files are left out. No checkpoint writes them, so their snapshots need the dirty pages.
void note_checkpoint(Storage& storage, const LogState& state) {
  std::set<std::pair<std::uint64_t, PageId>> logged;
  std::uint64_t identity = 0;
  Entries(storage, LogSpan::all_of(state), 0)
      .for_each(
          [&](const FileEntry& entry, std::uint64_t /*commit*/) { identity = entry.identity; },
          [&](const PageEntry& entry) { logged.emplace(identity, entry.page); });
  const std::vector<PageKey> dirty_pages = storage.pool.dirty_pages();
  for (const std::shared_ptr<CachedFile>& file : storage.files.open_files()) {
    if (!file->awaits_checkpoint()) continue;
    for (const PageKey key : keys_of_file(dirty_pages, file->id())) {
      if (!logged.contains({file->identity(), page_of(key)})) storage.pool.set_clean(key);
    }
    storage.files.note_checkpoint(*file);
    file->note_checkpoint(state.start.commit);
  }
  storage.dirty_page_count = logged.size();
  storage.pool.prune_swap_file();
}

void rename_as_logged(Storage& storage) {
  Disk& disk = storage.disk;
  const Histories histories = Entries(storage, LogSpan::all_of(storage.log.state()), 0).histories();
  for (const auto& [identity, history] : histories) {
    // A dropped file that this user may not rename stays behind, like any foreign file.
    if (history.dropped && header_if_identity(disk, history.name, identity) &&
        disk.may_remove(history.name))
      disk.rename(history.name, temporary_name(storage.log.database(), identity));
  }
  for (const auto& [identity, history] : histories) {
    const std::string temporary = temporary_name(storage.log.database(), identity);
    if (!history.created || history.dropped || !disk.exists(temporary)) continue;
    disk.require_removable(temporary);
    disk.rename(temporary, history.name);
  }
}

}  // namespace quire::rbf
