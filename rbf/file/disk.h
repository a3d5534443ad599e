// Disk is the directory of one database, and DiskFile is a file of bytes in it. Together they are
// the lowest layer of the disk manager, on which paged files, the log and temporary files are
// built.
//
// They add this to the bare calls of os::FileSystem:
//   - A read or write transfers all its bytes, and an interrupted call is repeated.
//   - A failure throws an Error that names the file.
//   - Only a bounded number of descriptors are open, however many files the database has.
//   - Writes are refused if the database is read-only, if a sync has failed, or in a forked child.
// Any thread may call any method, unless its comment says otherwise. "The write lock" is the one
// that a write transaction holds (rbf/sharing/thread_write_lock.h).
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "base/os/file_system.h"
#include "base/os/fork_ownership.h"

namespace quire::rbf {

class DiskFile;

// Returns the end of a message that says "in use", such as "; process 712 (python3) holds it".
std::string held_by(std::int64_t process);

class Disk : Immovable {
 public:
  using Result = os::FileSystem::Result;

  Disk(std::unique_ptr<os::FileSystem> system, bool read_only);
  ~Disk();

  bool read_only() const { return read_only_; }
  const std::string& path() const { return path_; }
  std::string path_of(std::string_view name) const;
  // Throws "cannot <verb> <path of the file>: <reason>". An empty name stands for the directory.
  [[noreturn]] void fail_io(std::string_view verb, std::string_view name, Result result);

  // Opening and closing

  // Locks the directory until close(), or throws InUse if another opener is in the way.
  void lock(bool shared);
  bool is_open() const { return system_ != nullptr && !is_inherited(); }
  // Tells forked children that the writes from now on only close the database.
  void begin_closing() { ownership_.note_closing(); }
  // Closes every file, and releases the directory's locks.
  void close() noexcept;

  // The files of the directory

  // inode() and permissions() return nothing if there is no such file. "." names the directory.
  std::optional<std::uint64_t> inode(const std::string& name);
  std::optional<os::Permissions> permissions(const std::string& name);
  bool exists(const std::string& name) { return inode(name).has_value(); }
  std::vector<std::string> list();
  // Reads the first bytes of a file that need not be Quire's. Leaves `into` unchanged unless that
  // is a regular file that this user may read.
  void read_start(const std::string& name, MutableBytes into);
  // Removes the file, if it exists.
  void remove(const std::string& name);
  // Renames a file, or throws if `to` is taken.
  void rename(const std::string& from, const std::string& to);
  // Returns true if this user has the permission to remove or rename the file.
  bool may_remove(const std::string& name);
  // Throws unless may_remove().
  void require_removable(const std::string& name);
  // Makes creations, renames and removals durable, if there have been any since the last call.
  void sync_directory();

  // Failed syncs and full disks

  // Throws if this process must not change the database.
  void require_writable() const;
  // Makes every later write fail. After a failed sync, the kernel may have dropped the data and
  // would let a second sync succeed, so only recovery can tell what is on the disk.
  void note_failed_sync() noexcept;
  // Makes every later write fail, because the disk was too full for recovery to rewrite and sync
  // the log.
  void refuse_changes() { refuses_changes_ = true; }
  bool refuses_changes() const { return refuses_changes_; }
  // Returns true if the disk has been full, or nearly full, since the last call.
  bool take_space_warning() { return short_of_space_.load() && short_of_space_.exchange(false); }

  // Other processes

  // Returns the file system, for the calls by which processes find each other. Those calls change
  // no data, so they are allowed on a Disk that is read-only or inherited.
  os::FileSystem& system() { return *system_; }
  // Notes that other processes may use the database. They all report a failed sync to each other
  // through `sync_failure`, which is in shared memory. The call is part of opening the database.
  void share(std::atomic<std::uint32_t>& sync_failure);
  // Returns true after share(), when a read may overlap another process's write.
  bool is_shared() const { return is_shared_; }
  // Notes that another process has written. That process may have left renames unsynced, and given
  // back space that this one had reserved. The caller must hold the write lock.
  void note_other_writer();

  // Forked children. After fork(), the child has a copy of the Disk, but the database stays the
  // parent's. The child can take it over only if the parent exits without writing again, as when a
  // program becomes a daemon. base/os/fork_ownership.h decides that, and lists the outcomes.

  // Returns true in a forked child, where the calls that touch a file throw until
  // resume_in_child().
  bool is_inherited() const { return ownership_.is_inherited(); }
  // Throws if is_inherited().
  void require_not_inherited() const;
  // Tries to take the database over from a parent that was its sole writer.
  os::ForkOutcome claim(bool may_wait);
  // Gives up the child's share of its parent's directory lock. A child that reads, or that shares
  // the database, needs no claim(), only a lock of its own that the parent cannot release. Returns
  // false if the child has closed the descriptors that it inherited.
  bool drop_inherited_lock();
  // Lets the child use the Disk, after claim() or drop_inherited_lock() has succeeded.
  void resume_in_child() { ownership_.resume_in_child(); }
  // Returns the directory, unlocked, for a child whose cache is out of date and that must open the
  // database anew.
  std::unique_ptr<os::FileSystem> reopen();
  // Closes the descriptors of a child that will not use the Disk. The parent keeps its locks.
  void close_in_child() noexcept;

 private:
  friend class DiskFile;

  [[noreturn]] void fail_sync(std::string_view name, Result result);
  void begin_name_change();

  // The caller must hold mutex_ for the methods of this group.
  Result with_spare_descriptor(const std::function<Result()>& open);
  bool close_idle_file();
  void close_all_files() noexcept;

  // No lock guards the members of this group. They are replaced only while the database opens or
  // closes, or while a forked child takes it over.
  os::ForkOwnership ownership_;
  std::unique_ptr<os::FileSystem> system_;  // Null once the Disk is closed.
  std::string path_;
  bool read_only_;
  bool is_shared_ = false;
  std::atomic<std::uint32_t>* sync_failure_ = nullptr;  // The flag that share() was given.

  std::atomic<bool> sync_failed_ = false;
  std::atomic<bool> refuses_changes_ = false;
  std::atomic<bool> short_of_space_ = false;
  std::atomic<bool> names_changed_ = false;  // True if the directory needs a sync.
  std::atomic<std::uint64_t> opens_ = 0;     // The count of opens, which is the clock for LRU.
  std::uint64_t other_writers_ = 0;  // Counts note_other_writer(). The write lock guards it.

  std::mutex mutex_;  // Guards the members below, and those of each DiskFile that say so.
  std::vector<DiskFile*> open_files_;
  std::size_t max_open_ = os::descriptor_allowance();
};

// A DiskFile opens its descriptor when it is used. Between calls, the Disk may close the descriptor
// to make room for another file's.
class DiskFile : Immovable {
 public:
  // Stands for an existing file, which is not opened yet.
  DiskFile(Disk& disk, std::string name);
  // Creates a file.
  DiskFile(Disk& disk, std::string name, const std::optional<os::Permissions>& permissions);
  // Creates a file with no name, which stays open. `mode` must be Unnamed or UnnamedInTmpdir.
  DiskFile(Disk& disk, os::OpenMode mode);
  ~DiskFile();

  std::string name() const;
  // Closes the descriptor unless a call is using it. A removed file's space comes free only then.
  void close_if_idle() noexcept;
  // Says how to find this very file again, although another process may rename or replace it: the
  // file has one of the two names, and has `bytes` at `offset`.
  void identify(std::size_t offset, Bytes bytes, std::string name, std::string other_name);

  // Returns the number of bytes read, which falls short only at the end of the file.
  std::size_t read(std::uint64_t offset, MutableBytes into) {
    return read(offset, std::span(&into, 1));
  }
  void write(std::uint64_t offset, Bytes bytes) { write(offset, std::span(&bytes, 1)); }
  // The overloads with `pieces` treat those as one run of bytes, and may change their spans.
  std::size_t read(std::uint64_t offset, std::span<MutableBytes> pieces);
  void write(std::uint64_t offset, std::span<Bytes> pieces);

  std::uint64_t size();
  // Sets the size, and gives back any space that was reserved past it.
  void resize(std::uint64_t size);
  // Makes sure that the bytes in [begin, end) can be written later, however full the disk gets.
  void reserve(std::uint64_t begin, std::uint64_t end);
  // Returns the offset up to which space is known to be reserved. Like resize() and reserve(), it
  // is only for the holder of the write lock.
  std::uint64_t reserved() const { return other_writers_ == disk_.other_writers_ ? reserved_ : 0; }

  // Hints that a sync is coming, so that the disk can start on these bytes.
  void start_sync(std::uint64_t offset, std::uint64_t size);
  // Makes all earlier writes to the file durable.
  void sync();
  // Makes durable what an earlier process wrote and may not have synced. This changes no bytes, so
  // it is allowed on a Disk that is read-only.
  void sync_earlier_writes();

 private:
  friend class Disk;
  class Use;

  void begin_write();

  // The caller must hold the Disk's mutex for the methods of this group.
  int open_with(const std::function<Disk::Result()>& open);
  void open_existing();
  bool open_if_same();
  void close_unless_used() noexcept;
  void close() noexcept { close(descriptor_.exchange(-1)); }
  void close(int descriptor) noexcept;

  Disk& disk_;
  bool is_unnamed_ = false;

  // The Disk's mutex guards the names, the known bytes, and any change of descriptor_.
  std::string name_;
  std::string other_name_;
  std::size_t known_offset_ = 0;
  Buffer known_bytes_;

  std::atomic<int> descriptor_ = -1;          // Negative while the file is closed.
  std::atomic<int> users_ = 0;                // The calls that are using the descriptor now.
  std::atomic<std::uint64_t> last_used_ = 0;  // Disk::opens_ at the last use.
  std::atomic<bool> unsynced_ = false;        // True if a write awaits a sync.

  // The write lock guards reserved_ and other_writers_. A reservation holds only until another
  // process writes, so other_writers_ keeps the Disk's count from when it was made.
  std::uint64_t reserved_ = 0;
  std::uint64_t other_writers_ = 0;
};

}  // namespace quire::rbf
