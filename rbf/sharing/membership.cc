#include "rbf/sharing/membership.h"

#include <unistd.h>

#include <thread>

#include "base/checksum.h"
#include "base/fail.h"
#include "base/process.h"

namespace quire::rbf {
namespace {

// The marks. They stand apart, since the system would list neighbours as one. A forked child keeps
// the first three, as it may be a daemon.
constexpr std::uint64_t kOpenMark = 0;
constexpr std::uint64_t kSoleWriterMark = 2;
constexpr std::uint64_t kStillReaderMark = 4;
constexpr std::uint64_t kGateMark = FileSystem::kFirstPrivateMark;
constexpr std::uint64_t kWriterMark = kGateMark + 2;
constexpr std::uint64_t kStayingWriterMark = kGateMark + 4;
// Each of these starts a range: a seat's number, the board's identity or a commit is added.
constexpr std::uint64_t kSeatMarks = 1024;
constexpr std::uint64_t kBoardMarks = std::uint64_t{1} << 60;
constexpr std::uint64_t kPinMarks = std::uint64_t{1} << 62;
constexpr std::uint64_t kMarkRange = std::uint64_t{1} << 60;

// The system does not say who has set a mark. So each mark that messages speak of has a range of
// further marks, in which a process adds its id.
constexpr std::uint64_t kProcessIds = std::uint64_t{1} << 32;
constexpr std::uint64_t id_mark_of(std::uint64_t mark, std::int64_t process) {
  return (std::uint64_t{1} << 50) + (mark * kProcessIds) + static_cast<std::uint64_t>(process);
}

constexpr std::chrono::seconds kJoiningPatience{10};
constexpr std::chrono::milliseconds kLeavingPatience{200};

// The course's programs may give a file of their own any name.
bool is_data_file(FileSystem& system, const char* name) {
  std::array<std::byte, kSignature.size()> start{};
  BrieflyOpen(system, name, OpenMode::Read).read_start(start);
  return text_of(start) == kSignature;
}

// After a crash the board may be empty, or begin with zeros, since it is never synced.
bool is_old_board(FileSystem& system) {
  FileStatus status;
  if (uninterrupted([&] { return system.status(Board::kName, status); }) < 0 || !status.is_regular)
    return false;
  const BrieflyOpen file(system, Board::kName, OpenMode::Read);
  if (file.error() != 0) return false;
  std::array<char, Board::kTitle.size()> title{};
  file.read_start(std::as_writable_bytes(std::span(title)));
  const FileSystem::Result size = uninterrupted([&] { return system.size(file.file()); });
  return size >= 0 && std::cmp_less_equal(size, sizeof(BoardLayout)) &&
         (title == Board::kTitle || title == decltype(title){});
}

// Writing takes the space now. A store to a hole would end the process if the disk were full.
FileSystem::Result fill_with_zeros(FileSystem& system, int file, std::size_t size) {
  const std::array<std::byte, 4 * kKiB> zeros{};
  for (std::size_t done = 0; done < size;) {
    std::vector<Bytes> pieces;
    for (std::size_t at = done; at < size; at += zeros.size())
      pieces.push_back(Bytes(zeros).first(std::min(zeros.size(), size - at)));
    const FileSystem::Result count =
        uninterrupted([&] { return system.write(file, done, pieces); });
    if (count < 0) return count;
    done += static_cast<std::size_t>(count);
  }
  return 0;
}

}  // namespace

Membership::Membership(Disk& disk, Role role, const std::optional<Permissions>& permissions)
    : disk_(disk), role_(role), permissions_(permissions) {
  try {
    join();
  } catch (...) {
    leave();
    throw;
  }
}

void Membership::set(std::uint64_t mark, bool on) {
  const FileSystem::Result result =
      uninterrupted([&] { return disk_.system().set_mark(mark, on); });
  if (result < 0) disk_.fail_io("lock", "", result);
}

void Membership::set_with_id(std::uint64_t mark, bool on) {
  set(mark, on);
  set(id_mark_of(mark, ::getpid()), on);
}

// Empty if the process has gone, or is of a release that does not give its id.
std::string Membership::holder_of(std::uint64_t mark) {
  const std::optional<std::uint64_t> id = find(id_mark_of(mark, 0), kProcessIds);
  return id ? held_by(static_cast<std::int64_t>(*id)) : "";
}

std::optional<std::uint64_t> Membership::find(std::uint64_t first, std::uint64_t count) {
  const FileSystem::Result result =
      uninterrupted([&] { return disk_.system().find_mark(first, first + count); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) disk_.fail_io("look at the locks on", "", result);
  return static_cast<std::uint64_t>(result) - first;
}

// Joining

// Of two that come at once, each sees the other's mark, and both step back for a random while.
void Membership::enter_gate(const Patience& patience) {
  while (true) {
    if (!find(kGateMark)) {
      set(kGateMark);
      if (!find(kGateMark)) break;
      set(kGateMark, false);
    }
    if (Patience::Clock::now() >= patience.deadline) {
      throw NoTurn(fmt::format("the database {} is in use, by a process that has stopped half way "
                               "through opening or closing it",
                               disk_.path()),
                   holder_of(kGateMark));
    }
    if (patience.on_look != nullptr) patience.on_look();
    std::this_thread::sleep_for(std::chrono::microseconds(random_identity() % 2000));
  }
  attempt([&] { set(id_mark_of(kGateMark, ::getpid())); });
}

void Membership::admit_next() {
  if (role_ != Role::Alone) set_with_id(kGateMark, false);
}

void Membership::join() {
  if (role_ == Role::Alone) {
    disk_.lock(false);
    exclude_other_machines();
    return;
  }
  enter_gate(Patience::of(kJoiningPatience));
  set_with_id(kOpenMark);
  disk_.lock(true);
  claim_role();
  // The readers of another machine may be using the board, so it must not be replaced.
  const bool is_read_elsewhere = exclude_other_machines();
  if (!has_board()) return;

  const std::optional<std::uint64_t> in_use = find(kBoardMarks, kMarkRange);
  is_first_ = !in_use;
  if (in_use) {
    open_board(*in_use);
  } else if (is_read_elsewhere || !make_board()) {
    do_without_board();
    return;
  }
  is_member_ = true;
  set(kBoardMarks + board_.identity());
  disk_.share(board_->sync_failure);
  if (is_first_writer_ && !find(kWriterMark)) board_->sync_failure = 0;
  if (is_first_writer_) board_->is_unsettled = 1;
}

bool Membership::exclude_other_machines() {
  const FileSystem::Result result =
      uninterrupted([&] { return disk_.system().lock_machine(Log::kName, !disk_.read_only()); });
  if (result == -EWOULDBLOCK) {
    fail(ErrorCode::InUse,
         "the database {} is in use, by a process on another machine; machines can share it only "
         "to read it",
         disk_.path());
  }
  // Whoever reads the log reports one that is missing or forbidden.
  if (result < 0 && result != -ENOENT && result != -EACCES)
    disk_.fail_io("lock", Log::kName, result);
  return result > 0;
}

void Membership::claim_role() {
  const auto refuse_beside = [&](std::uint64_t mark, std::string_view whom) {
    if (find(mark))
      fail(ErrorCode::InUse, "the database {} is in use, by {}{}", disk_.path(), whom,
           holder_of(mark));
  };
  if (role_ == Role::Reader) return;
  if (role_ == Role::StillReader) {
    for (const std::uint64_t mark : {kWriterMark, kSoleWriterMark})
      refuse_beside(mark, "a writer that this process cannot follow");
    set_with_id(kStillReaderMark);
    return;
  }
  refuse_beside(kSoleWriterMark, "a writer that does not share it");
  refuse_beside(
      kStillReaderMark,
      "a reader that cannot follow a writer: it is salvaging, or could not write to the directory, "
      "or could not map memory there, or began beside a reader on another machine");
  // A forked child that takes over has the role already, and its parent may not be quite gone.
  if (role_ == Role::SoleWriter && !is_heir_)
    refuse_beside(kWriterMark, "writers that share it; to join them, open it shared");
  if (role_ == Role::SoleWriter) set_with_id(kSoleWriterMark);
  is_first_writer_ = !find(kStayingWriterMark);
  set_with_id(kWriterMark);
  set(kStayingWriterMark);
}

void Membership::do_without_board() {
  if (role_ == Role::Reader) {
    role_ = Role::StillReader;
    claim_role();
    return;
  }
  disk_.lock(false);
  admit_next();
  role_ = Role::Alone;
}

// Creates and maps quire.shared. Returns false if the disk is full, if this user may not create the
// file, or if the file system cannot map it.
bool Membership::make_board() {
  FileSystem& system = disk_.system();
  const auto allowed = [&](FileSystem::Result result, std::string_view verb, const char* name) {
    const auto error = static_cast<int>(-result);
    if (result < 0 && !is_lack_of_space(error) && !is_lack_of_permission(error))
      disk_.fail_io(verb, name, result);
    return result >= 0;
  };
  // Those who write the database might not be allowed to write a stranger's board.
  const int log_error = BrieflyOpen(system, Log::kName, OpenMode::Write).error();
  if (log_error != 0 && role_ == Role::Reader) return false;
  if (log_error != 0 && log_error != ENOENT) disk_.fail_io("open", Log::kName, -log_error);
  if (Permissions log; uninterrupted([&] { return system.permissions(Log::kName, log); }) == 0)
    permissions_ = log;

  if (is_data_file(system, Board::kName)) return false;
  const auto remove = [&] { return uninterrupted([&] { return system.remove(Board::kName); }); };
  const FileSystem::Result removed = remove();
  // In a sticky directory another user's board cannot be removed, so it is used again.
  const bool reuses = removed == -EPERM && is_old_board(system);
  if (removed == -EISDIR ||
      (removed != -ENOENT && !reuses && !allowed(removed, "remove", Board::kName)))
    return false;
  const BrieflyOpen file(system, [&] {
    return reuses ? system.open(Board::kName, OpenMode::Write)
                  : system.create(Board::kName, permissions_);
  });
  if (!allowed(-file.error(), "create", Board::kName)) return false;
  std::shared_ptr<void> memory;
  FileSystem::Result result = fill_with_zeros(system, file.file(), sizeof(BoardLayout));
  if (result >= 0)
    result = uninterrupted(
        [&] { return system.map(file.file(), sizeof(BoardLayout), OpenMode::Write, memory); });
  if (result < 0) remove();
  if (is_unsupported(result) || !allowed(result, "write", Board::kName)) return false;
  board_ = Board(std::move(memory), random_identity() % kMarkRange, disk_.path_of(Board::kName));
  board_->title = Board::kTitle;
  board_->signature = board_.signature();
  take_seat();
  return true;
}

void Membership::open_board(std::uint64_t identity) {
  FileSystem& system = disk_.system();
  const bool only_looks =
      role_ == Role::Reader &&
      is_lack_of_permission(BrieflyOpen(system, Board::kName, OpenMode::Write).error());
  const OpenMode mode = only_looks ? OpenMode::Read : OpenMode::Write;
  const BrieflyOpen file(system, Board::kName, mode);
  if (file.error() != 0 && file.error() != ENOENT)
    disk_.fail_io("open", Board::kName, -file.error());
  std::shared_ptr<void> memory;
  if (file.error() == 0) {
    FileSystem::Result result = uninterrupted([&] { return system.size(file.file()); });
    if (result == sizeof(BoardLayout))
      result =
          uninterrupted([&] { return system.map(file.file(), sizeof(BoardLayout), mode, memory); });
    if (result < 0) disk_.fail_io("map", Board::kName, result);
  }
  const Board board(memory, identity, disk_.path_of(Board::kName));
  if (!memory || board->signature != board.signature()) board.damaged();
  board_ = board;
  if (!only_looks) take_seat();
}

// What a dead owner left is cleared before the mark brings the seat to life.
void Membership::take_seat() {
  static const std::uint64_t program = random_identity();
  std::uint32_t seat = 0;
  while (seat < BoardLayout::kSeats && is_taken(seat)) ++seat;
  if (seat == BoardLayout::kSeats) {
    fail(ErrorCode::Limit, "the database {} is open {} times, which is the limit", disk_.path(),
         BoardLayout::kSeats);
  }
  seat_ = &board_->seats[seat];
  seat_->member = member_ = (((random_identity() >> 16) + 1) * BoardLayout::kSeats) + seat;
  seat_->process = program + static_cast<std::uint64_t>(::getpid());
  seat_->waiting_since = 0;
  seat_->thread = 0;
  board_.set_pin(*seat_, Board::kNoPin);
  board_->seats_used = std::max(board_->seats_used.load(), seat + 1);
  set_with_id(kSeatMarks + seat);
}

void Membership::join_again() {
  if (role_ == Role::Alone) return;
  is_member_ = false;
  is_heir_ = true;
  seat_ = nullptr;
  try {
    join();
  } catch (...) {
    attempt([&] { admit_next(); });
    throw;
  }
}

// Leaving

bool Membership::announce_leaving() {
  if (!has_board()) return false;
  set(kStayingWriterMark, false);
  return find(kStayingWriterMark).has_value();
}

// Whatever fails here, the next to come does not trust what is left.
void Membership::leave() noexcept {
  if (!std::exchange(is_member_, false) || !disk_.is_open()) return;
  attempt([&] {
    enter_gate(Patience::of(kLeavingPatience));
    if (!has_company()) uninterrupted([&] { return disk_.system().remove(Board::kName); });
  });
  disk_.system().unlock();
}

// The others

bool Membership::has_company() { return has_board() && find(kBoardMarks, kMarkRange); }

bool Membership::has_other_writers() { return find(kWriterMark).has_value(); }

// Where no member is in the way, the lock itself tells. The system's list of locks, which must do
// otherwise, may leave out processes in other containers. Either can mistake a member that is
// dying.
bool Membership::has_strangers(const Patience& patience) {
  constexpr int kLooks = 3;
  FileSystem& system = disk_.system();
  const auto look = [&] {
    if (find(kOpenMark))
      return uninterrupted([&] { return system.count_sharers_without(kOpenMark); }) > 0;
    const bool is_shared = uninterrupted([&] { return system.lock(false); }) == -EWOULDBLOCK;
    disk_.lock(true);
    return is_shared;
  };
  enter_gate(patience.is_endless() ? Patience::of(kJoiningPatience) : patience);
  int looks = 0;
  try {
    for (; looks < kLooks && look(); ++looks)
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
  } catch (...) {
    admit_next();
    throw;
  }
  admit_next();
  return looks == kLooks;
}

std::string Membership::name_stranger() {
  std::vector<std::int64_t> others = disk_.system().lock_holders();
  const auto own = std::ranges::find(others, ::getpid());
  if (own != others.end()) others.erase(own);
  std::erase_if(others,
                [&](std::int64_t id) { return find(id_mark_of(kOpenMark, id)).has_value(); });
  // With several left, some may be members of a release that does not give its id.
  return others.size() == 1 ? held_by(others[0]) : "";
}

std::string Membership::name_writer() {
  const std::uint64_t holder = role_ == Role::SharingWriter ? board_->turn.load() : member_;
  if (holder == member_) return held_by(::getpid());
  return holder == 0 ? "" : holder_of(kSeatMarks + seat_of(holder));
}

bool Membership::is_turn_with_this_thread() const {
  if (role_ != Role::SharingWriter) return false;
  const std::uint64_t holder = board_->turn;
  const Seat& seat = board_->seats[seat_of(holder)];
  return holder != 0 && seat.member == holder && seat.process == seat_->process &&
         seat.thread == thread_number();
}

bool Membership::is_taken(std::size_t seat) { return find(kSeatMarks + seat).has_value(); }

bool Membership::is_alive(std::uint64_t member) {
  return board_->seats[seat_of(member)].member == member && is_taken(seat_of(member));
}

// The system names any one mark in a range, so the range is split around it.
std::optional<std::size_t> Membership::find_seat(const std::function<bool(const Seat&)>& test) {
  std::vector<std::pair<std::size_t, std::size_t>> ranges{{0, BoardLayout::kSeats}};
  while (!ranges.empty()) {
    const auto [first, end] = ranges.back();
    ranges.pop_back();
    const std::optional<std::uint64_t> found =
        first < end ? find(kSeatMarks + first, end - first) : std::nullopt;
    if (!found) continue;
    const std::size_t seat = first + *found;
    if (test(board_->seats[seat])) return seat;
    ranges.insert(ranges.end(), {{first, seat}, {seat + 1, end}});
  }
  return std::nullopt;
}

void Membership::mark_pin(std::uint64_t commit, bool on) {
  set(kPinMarks + std::min(commit, kMarkRange), on);
}

bool Membership::has_pin_mark_before(std::uint64_t commit) {
  return find(kPinMarks, std::min(commit, kMarkRange + 1)).has_value();
}

}  // namespace quire::rbf
