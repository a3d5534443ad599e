#include "rbf/log/log.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

// Syncing bytes that overwrite the file is much cheaper than syncing bytes that extend it, so
// zeros are written ahead of the small commits, in steps that grow with the log.
constexpr std::size_t kSmallRecord = 32 * kKiB;
constexpr std::size_t kMostZerosAhead = 256 * kKiB;
constexpr std::size_t kMostUnstarted = 256 * kKiB;
constexpr std::size_t kKeptOnReset = 32 * kMiB;
// The spare space is several times what a drop of the widest table writes to the log.
constexpr std::size_t kSpareSpace = 32 * kKiB;
constexpr std::array<std::byte, 4096> kZeros{};

Buffer encode(const Manifest& manifest, std::uint64_t salt) {
  Buffer bytes;
  for (const auto& [name, commit] : manifest) {
    bytes.put<std::uint64_t>(commit);
    bytes.put<std::uint8_t>(static_cast<std::uint8_t>(name.size()));
    bytes.append(bytes_of(name));
  }
  bytes.put<std::uint64_t>(checksum(bytes, salt));
  return bytes;
}

}  // namespace

void Log::create(Disk& disk, const FileHeader& like,
                 const std::optional<os::Permissions>& permissions, const Manifest& manifest) {
  const std::uint64_t salt = random_identity();
  const Buffer body = encode(manifest, salt);
  const LogHeader header{.salt = salt, .length = body.size(), .start_commit = like.commit};
  // If a crash leaves the temporary file, no database exists for it to belong to. Hence the zero.
  const std::string name = temporary_name(0, salt);
  DiskFile file(disk, name, permissions);
  file.write(0, header.encode(like.database, like.page_size));
  file.write(kFirstRecord, body);
  // The spare space is a precaution, and each commit tries again to reserve it.
  attempt([&] { file.reserve(0, kFirstRecord + kSpareSpace); });
  file.sync();
  disk.rename(name, kName);
  disk.sync_directory();
}

Log::Log(Disk& disk, const FileHeader& header)
    : disk_(disk),
      file_(disk, kName),
      database_(header.database),
      page_size_(header.page_size),
      header_(LogHeader::from(header)),
      state_(state_in_header()) {}

void Log::damaged(std::uint64_t offset, std::string_view why) const {
  fail(ErrorCode::Damaged, "{}, page {}: {}", disk_.path_of(kName),
       (offset - std::min(offset, kFirstRecord)) / page_size(), why);
}

// Reading

LogState Log::state() const {
  LogState state = state_;
  state.synced = synced_.load(std::memory_order_relaxed);
  return state;
}

// Returns the state that the log would have if it had no records.
LogState Log::state_in_header() const {
  LogPosition start{.commit = header_.start_commit};
  if (header_.is_open && excludes_old_releases()) {
    start.offset += std::min<std::uint64_t>(header_.start_distance, INT64_MAX / 2);
    start.checksum = header_.start_checksum;
  }
  return {.salt = header_.salt,
          .start = start,
          .end = start,
          .checkpoint_started = start.commit,
          .manifest_size = header_.is_open ? 0 : std::max<std::uint64_t>(header_.length, 1)};
}

Manifest Log::read_manifest(const LogState& state) {
  const std::uint64_t size = file_.size();
  if (size < kFirstRecord || size - kFirstRecord < state.manifest_size)
    damaged(size, "the file is truncated");
  Buffer bytes;
  file_.read(kFirstRecord, bytes.resize(state.manifest_size));
  if (bytes.size() < kChecksumSize ||
      stored_checksum(bytes) != checksum(without_checksum(bytes), state.salt)) {
    damaged(kFirstRecord, "the checksum does not match");
  }
  Manifest manifest;
  for (ByteReader reader(without_checksum(bytes)); !reader.done();) {
    const auto commit = reader.get<std::uint64_t>();
    manifest.emplace(text_of(reader.take(reader.get<std::uint8_t>())), commit);
  }
  return manifest;
}

LogTail Log::find_end(bool salvage) {
  state_ = state_in_header();
  synced_ = kFirstRecord;
  needs_reset_ = true;
  LogTail tail;
  if (!state_.is_open()) return tail;
  file_size_ = file_.size();
  LogReader records(file_, writer_block_, state_.salt, state_.start, file_size_);
  while (const std::optional<LogRecord> record = records.next()) {
    if (record->ends_commit) state_.end = records.position();
    tail.records = record->ends_commit ? 0 : tail.records + 1;
  }
  state_.checkpoint_started = state_.end.commit;
  if (salvage) return tail;
  if (file_size_ < header_.length ||
      (state_.start.offset > kFirstRecord && file_size_ < state_.start.offset))
    damaged(file_size_, "the file is truncated");
  // An unreadable record is the torn end of the log, unless a later one says that it was durable.
  const std::uint64_t stop = records.position().offset;
  for_each_tag(stop, [&](std::uint64_t offset) {
    const std::optional<LogRecord> later = records.record_at(offset);
    if (later && later->synced > stop)
      damaged(stop, "a record is unreadable, but later commits follow it");
    tail.is_torn = tail.is_torn || offset == stop;
  });
  return tail;
}

void Log::read_header() {
  const FileHeader header = FileHeader::read(disk_, file_);
  if (!header.is_log() || header.database != database())
    damaged(0, "the file was replaced while in use");
  header_ = LogHeader::from(header);
}

bool Log::continue_from(const LogState& state) {
  read_header();
  file_size_ = file_.size();
  const LogState stored = state_in_header();
  if (!stored.has_same_start(state) || stored.manifest_size != state.manifest_size) return false;
  if (state.is_open()) {
    // A whole commit past the state means that the state is out of date. Part of one does not.
    LogReader records(file_, writer_block_, state.salt, state.end, state.end.offset);
    while (const std::optional<LogRecord> record = records.next()) {
      if (record->ends_commit) return false;
    }
  }
  state_ = state;
  synced_ = state.synced;
  needs_reset_ = !state.is_open();
  should_exclude_old_releases_ = excludes_old_releases();
  return true;
}

// A writer that has opened the database and changed nothing alters only the format version.
bool Log::is_still_closed(Bytes sector) const {
  LogHeader header = header_;
  for (const std::uint32_t format_version : {kFormat1, kSharedLogFormat}) {
    header.format_version = format_version;
    if (!header.is_open && equal_bytes(header.encode(database_, page_size_), sector)) return true;
  }
  return false;
}

// Visits each offset from `from` on that has the salt's tag, and so may be the start of a record.
void Log::for_each_tag(std::uint64_t from, const std::function<void(std::uint64_t)>& visit) {
  Buffer block;
  const std::uint32_t tag = tag_of(state_.salt);
  for (std::uint64_t start = from; start < file_size_; start += kMiB) {
    const std::size_t size = file_.read(start, block.resize(std::min(kMiB, file_size_ - start)));
    for (std::size_t at = 0; at + kRecordAlignment <= size; at += kRecordAlignment) {
      if (load<std::uint32_t>(block.data() + at) == tag) visit(start + at);
    }
  }
}

// Recovery

void Log::rewrite() {
  const auto again = [&](std::uint64_t begin, std::uint64_t end) {
    for (std::uint64_t offset = begin; offset < end; offset += kMiB) {
      record_.resize(file_.read(offset, record_.resize(std::min(kMiB, end - offset))));
      file_.write(offset, record_);
    }
  };
  again(0, kSectorSize);
  again(state_.start.offset, state_.end.offset);
  file_.sync();
  synced_ = state_.end.offset;
}

// The records that a failed commit left past the end are erased, so that none can follow a new one.
void Log::resume() {
  for_each_tag(state_.end.offset, [&](std::uint64_t offset) {
    file_.write(offset, Bytes(kZeros).first(kRecordAlignment));
  });
  file_.sync();
  needs_reset_ = false;
}

void Log::exclude_old_releases(bool excluded) {
  should_exclude_old_releases_ = excluded;
  if (excluded != excludes_old_releases()) write_header(header_);
}

// Committing

void Log::begin_commit(bool may_use_spare_space) {
  may_use_spare_space_ = may_use_spare_space;
  written_ = state_.end;
  record_.resize(kRecordHeaderSize);
}

void Log::append(bool last) {
  const LogPosition end =
      finish_record(record_, state_.salt, written_, last, synced_.load(std::memory_order_relaxed));
  if (!may_use_spare_space_ && end.offset + kSpareSpace > file_size_)
    file_.reserve(file_size_, end.offset + kSpareSpace);
  if (end.offset > file_size_ && record_.size() < kSmallRecord) write_zeros_ahead(end.offset);
  file_.write(written_.offset, record_);
  start_sync_behind(end.offset);
  file_size_ = std::max(file_size_, end.offset);
  written_ = end;
  record_.resize(kRecordHeaderSize);
}

// Tells the disk to start on what has been written, so that the next sync has little to wait for.
void Log::start_sync_behind(std::uint64_t end) {
  const std::uint64_t from = std::max(sync_started_at_, synced_.load(std::memory_order_relaxed));
  if (end < from + kMostUnstarted) return;
  sync_started_at_ = end - (end % kZeros.size());
  file_.start_sync(from, sync_started_at_ - from);
}

// The zeros go only into space that is reserved, so they never take the last of the disk.
void Log::write_zeros_ahead(std::uint64_t end) {
  const std::uint64_t target = std::min(end + kMostZerosAhead, file_.reserved());
  // The zeros are written page by page. One large write would leave large units in the kernel's
  // cache, and each later sync would write a whole unit.
  while (file_size_ + kZeros.size() <= target) {
    const Bytes zeros = Bytes(kZeros).subspan(file_size_ % kZeros.size());
    file_.write(file_size_, zeros);
    file_size_ += zeros.size();
  }
}

void Log::end_commit(bool durable) {
  last_record_ = written_.offset;
  append(true);
  if (durable) sync_up_to(written_.offset, file_size_);
}

void Log::revoke_commit() {
  synced_ = std::min(synced_.load(), state_.end.offset);
  file_.write(last_record_, Bytes(kZeros).first(kRecordAlignment));
  file_.sync();
}

void Log::sync_up_to(std::uint64_t offset, std::uint64_t file_size) {
  file_.sync();
  synced_.store(offset, std::memory_order_relaxed);
  if (file_size <= header_.length) return;
  // The commit is durable by now. The length only helps to detect a log that is later cut short.
  attempt([&] {
    LogHeader header = header_;
    header.length = file_size;
    file_.write(0, header.encode(database_, page_size_));
    header_.length = file_size;
  });
}

void Log::sync() {
  if (synced_ == state_.end.offset) return;
  file_.sync();
  synced_ = state_.end.offset;
}

// Truncating

// Old releases would not know of a start past the first record's place, so that excludes them too.
void Log::write_header(LogHeader header) {
  header.format_version =
      should_exclude_old_releases_ || header.start_distance > 0 ? kSharedLogFormat : kFormat1;
  file_.write(0, header.encode(database_, page_size_));
  header_ = header;
}

// Makes the header say that the log is open, and that its records lie between these positions.
void Log::restart(std::uint64_t salt, LogPosition start, LogPosition end) {
  write_header({.is_open = true,
                .salt = salt,
                .length = kFirstRecord,
                .start_distance = start.offset - kFirstRecord,
                .start_commit = start.commit,
                .start_checksum = start.checksum});
  if (salt != state_.salt) state_.previous_salt = std::exchange(state_.salt, salt);
  state_.start = start;
  state_.end = end;
  state_.manifest_size = 0;
  sync_started_at_ = 0;
  synced_ = end.offset;
  file_.sync();
}

void Log::reset() {
  const LogPosition empty{.commit = last_commit()};
  if (!state_.is_open()) file_size_ = file_.size();
  needs_reset_ = true;
  restart(random_identity(), empty, empty);
  needs_reset_ = false;
}

void Log::truncate_before(LogPosition start) { restart(state_.salt, start, state_.end); }

void Log::move_to_front() {
  if (size() > state_.start.offset - kFirstRecord) return;
  const std::uint64_t salt = random_identity();
  const LogPosition start{.commit = state_.start.commit};
  LogPosition end = start;
  Buffer copies;
  LogReader records(file_, writer_block_, state_.salt, state_.start, state_.end.offset);
  while (end.commit < last_commit()) {
    const std::optional<LogRecord> record = records.next();
    if (!record) damaged(records.position().offset, "a record is unreadable");
    record_.resize(kRecordHeaderSize);
    record_.append(record->body);
    end = finish_record(record_, salt, end, record->ends_commit, end.offset);
    copies.append(record_);
    if (copies.size() < kMiB && end.commit < last_commit()) continue;
    file_.write(end.offset - copies.size(), copies);
    copies.clear();
  }
  file_.sync();
  restart(salt, start, end);
}

void Log::trim() {
  const std::uint64_t kept = std::max(kKeptOnReset, state_.end.offset);
  if (file_size_ > kept) resize_file(kept);
}

bool Log::shrink() {
  disk_.require_writable();
  const std::uint64_t kept = state_.end.offset + kSpareSpace;
  if (!state_.is_open() || file_size_ <= kept) return false;
  if (header_.length > kept) {
    LogHeader header = header_;
    header.length = kFirstRecord;
    write_header(header);
    file_.sync();
  }
  file_.resize(kept);
  file_size_ = kept;
  return true;
}

void Log::resize_file(std::uint64_t size) {
  file_.resize(size);
  file_size_ = size;
  // The spare space is a precaution, and each commit tries again to reserve it.
  attempt([&] { file_.reserve(size, size + kSpareSpace); });
}

void Log::close(const Manifest& manifest) {
  needs_reset_ = true;
  LogHeader header = header_;
  const Buffer body = encode(manifest, state_.salt);
  header.is_open = false;
  header.length = body.size();
  file_.write(kFirstRecord, body);
  resize_file(kFirstRecord + body.size());
  file_.sync();
  write_header(header);
  state_.manifest_size = body.size();
}

}  // namespace quire::rbf
