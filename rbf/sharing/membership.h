// Who else has the directory open, and whether this process may join them.
//
// All of that is told by marks on the directory (file_system.h). The kernel removes them when their
// process dies, and no damage to a file can forge them. Processes join and leave one at a time,
// through a gate.
//
// Every member shares the directory's lock, which keeps out the writers of releases that know no
// marks. Their readers are kept out by the log's version, and seen by has_strangers(). Processes on
// other machines are kept out by a lock on the log (machine_lock.h).
#pragma once

#include "rbf/sharing/board.h"
#include "rbf/sharing/patience.h"

namespace quire::rbf {

enum class Role : std::uint8_t {
  // These two use no board, and are also what is left to a process that cannot make one.
  Alone,        // Writes, and lets nobody in.
  StillReader,  // Lets only readers in.

  Reader,
  SoleWriter,
  SharingWriter,
};

// Thread-safe, but for joining and leaving.
class Membership : Immovable {
 public:
  // Takes a seat, or throws InUse. The gate stays shut until admit_next(). A new board gets the
  // log's permissions, or else these.
  Membership(Disk& disk, Role role, const std::optional<Permissions>& permissions);
  ~Membership() { leave(); }

  // The first member must publish the log's head before it admits another.
  bool is_first() const { return is_first_; }
  bool is_first_writer() const { return is_first_writer_; }
  void admit_next();
  // Throws InUse if another machine has the database open, unless both only read, and returns
  // whether one does. It does nothing while there is no log, or once it has succeeded.
  bool exclude_other_machines();
  // For a forked child that carries on. It takes a seat of its own, and shuts the gate again.
  void join_again();
  // Returns whether a writer is left that has not said this.
  bool announce_leaving();
  void leave() noexcept;

  Role role() const { return role_; }
  bool has_board() const { return role_ >= Role::Reader; }
  // Whether another process may commit.
  bool follows() const { return role_ == Role::Reader || role_ == Role::SharingWriter; }
  const Board& board() const { return board_; }
  // Null for a reader that may not write to the board.
  Seat* seat() const { return seat_; }
  std::uint64_t member() const { return member_; }

  bool has_company();
  bool has_other_writers();
  // Returns true if an unregistered process, such as an earlier release's reader, shares the
  // directory's lock. Throws NoTurn if the lock for opening is not free by the deadline.
  bool has_strangers(const Patience& patience);
  // Returns true if the calling thread last used the transaction that holds the write lock, on this
  // database or on another of this process that shares the directory.
  bool is_turn_with_this_thread() const;
  // These two give the end of a message (held_by() in disk.h), or nothing if the process is
  // unknown.
  std::string name_stranger();
  std::string name_writer();
  bool is_alive(std::uint64_t member);
  static std::size_t seat_of(std::uint64_t member) { return member % BoardLayout::kSeats; }
  bool is_taken(std::size_t seat);
  // The first taken seat, other than this one, that passes the test.
  std::optional<std::size_t> find_seat(const std::function<bool(const Seat&)>& test);
  // A reader with no seat pins its commits by marks.
  void mark_pin(std::uint64_t commit, bool on);
  bool has_pin_mark_before(std::uint64_t commit);

 private:
  void join();
  void enter_gate(const Patience& patience);
  void claim_role();
  void do_without_board();
  bool make_board();
  void open_board(std::uint64_t identity);
  void take_seat();
  void set(std::uint64_t mark, bool on = true);
  void set_with_id(std::uint64_t mark, bool on = true);
  std::string holder_of(std::uint64_t mark);
  std::optional<std::uint64_t> find(std::uint64_t first, std::uint64_t count = 1);

  Disk& disk_;
  Role role_;
  std::optional<Permissions> permissions_;
  Board board_;
  Seat* seat_ = nullptr;
  std::uint64_t member_ = 0;
  bool is_member_ = false;
  bool is_heir_ = false;
  bool is_first_ = true;
  bool is_first_writer_ = false;
};

}  // namespace quire::rbf
