// Whole transfers, clear errors and a bounded number of descriptors, on top of a FileSystem.
// Every call is thread-safe.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "base/os/file_system.h"
#include "base/os/fork_ownership.h"

namespace quire::rbf {

class DiskFile;

// The end of a message that says "in use", such as "; process 712 (python3) holds it".
std::string held_by(std::int64_t process);

// A directory.
class Disk : Immovable {
 public:
  Disk(std::unique_ptr<os::FileSystem> system, bool read_only);
  ~Disk() { is_inherited() ? let_go() : close(); }

  bool read_only() const { return read_only_; }
  const std::string& path() const { return path_; }
  std::string path_of(std::string_view name) const;

  // Throws InUse if someone is in the way. It lasts until close().
  void lock(bool shared);
  // For the calls by which processes find each other. They change no data, so they are allowed on
  // a disk that is read-only or inherited.
  os::FileSystem& system() { return *system_; }
  bool is_open() const { return system_ != nullptr && !is_inherited(); }
  [[noreturn]] void fail_io(std::string_view verb, std::string_view name,
                            os::FileSystem::Result result);

  // Nothing if there is no such file. "." is the directory.
  std::optional<std::uint64_t> inode(const std::string& name);
  std::optional<os::Permissions> permissions(const std::string& name);
  bool exists(const std::string& name) { return status(name).has_value(); }
  std::vector<std::string> list();
  // Reads the first bytes of a file that may not be Quire's, if it is a regular file that this user
  // may read.
  void read_start(const std::string& name, MutableBytes into);
  void remove(const std::string& name);
  void rename(const std::string& from, const std::string& to);
  // Whether this user has the permission to remove or rename the file. The second throws if not.
  bool may_remove(const std::string& name);
  void require_removable(const std::string& name);
  // Does nothing unless a name has changed since the last time.
  void sync_directory();
  // Another process has written. It may have left changes of name unsynced, and given back space
  // that was reserved.
  void note_other_writer();
  // Whether a read may meet another process's write.
  bool is_shared() const { return is_shared_; }

  // After a failed sync the kernel may have dropped the data and would let a second sync succeed.
  // Only recovery can tell what is on the disk, so every later write is refused.
  void require_writable() const;
  void note_failed_sync() noexcept;
  // From now on a failed sync is noted in, and looked for in, memory that other processes share.
  void share(std::atomic<std::uint32_t>& sync_failure);

  // For a disk so full that recovery could not make sure of the log.
  void refuse_changes() { refuses_changes_ = true; }
  bool refuses_changes() const { return refuses_changes_; }
  // Whether the disk has been full, or nearly, since the last call.
  bool take_shortage() { return short_of_space_.load() && short_of_space_.exchange(false); }

  // What is written from now on only tidies up.
  void begin_closing() { ownership_.note_closing(); }
  // Closes every file and gives up the lock.
  void close() noexcept;

  // In a forked child every other call throws, until carry_on().
  bool is_inherited() const { return ownership_.is_inherited(); }
  void require_own() const;
  // For a writer.
  os::ForkOutcome claim(bool may_wait);
  // Whoever shares the directory needs nobody's leave, only a lock that the parent cannot take
  // away. This gives up the share in the parent's. False if the child has closed its descriptors.
  bool part_with_lock();
  void carry_on() { ownership_.carry_on(); }

  // For a child that will not carry on. Closes its descriptors, and leaves the owner's lock alone.
  void let_go() noexcept;
  // For a child that was told to reopen.
  std::unique_ptr<os::FileSystem> reopen();

 private:
  friend class DiskFile;

  [[noreturn]] void fail_call(std::string_view verb, std::string_view name,
                              os::FileSystem::Result result);

  void begin_write();
  std::optional<os::FileStatus> status(const std::string& name);
  os::FileSystem::Result with_spare_descriptor(const std::function<os::FileSystem::Result()>& open);
  bool close_idle_file();

  os::ForkOwnership ownership_;
  std::unique_ptr<os::FileSystem> system_;
  std::string path_;
  bool read_only_;
  bool is_shared_ = false;
  std::atomic<bool> sync_failed_ = false;
  std::atomic<std::uint32_t>* sync_failure_ = nullptr;  // Of all processes.
  std::uint64_t other_writers_ = 0;                     // The writer's own.
  std::atomic<bool> refuses_changes_ = false;
  std::atomic<bool> short_of_space_ = false;
  std::atomic<bool> names_changed_ = false;

  std::mutex mutex_;  // Guards what follows, and changes to a DiskFile's name and descriptor.
  std::vector<DiskFile*> open_;
  std::size_t max_open_ = os::descriptor_allowance();
  std::atomic<std::uint64_t> clock_ = 0;  // Counts the files that were opened.
};

// A file that is opened when used, and may be closed in between to make room for others.
class DiskFile : Immovable {
 public:
  // An existing file. Touches nothing yet.
  DiskFile(Disk& disk, std::string name);
  // A new file.
  DiskFile(Disk& disk, std::string name, const std::optional<os::Permissions>& permissions);
  // A new file with no name: `mode` is Anonymous or Elsewhere.
  DiskFile(Disk& disk, os::OpenMode mode);
  ~DiskFile();

  std::string name() const;
  // The next use opens it again. A removed file's space comes free only after this.
  void close_if_idle() noexcept;
  // From now on the file is known by the bytes at that offset, and is looked for under both names.
  void identify(std::size_t offset, Bytes bytes, std::string name, std::string other_name);

  // Returns less than was asked for only at the end of the file.
  std::size_t read(std::uint64_t offset, MutableBytes into) {
    return read(offset, std::span(&into, 1));
  }
  // These use up `pieces`.
  std::size_t read(std::uint64_t offset, std::span<MutableBytes> pieces);
  void write(std::uint64_t offset, std::span<Bytes> pieces);
  void write(std::uint64_t offset, Bytes bytes) { write(offset, std::span(&bytes, 1)); }

  std::uint64_t size();
  void resize(std::uint64_t size);
  // Makes sure that these bytes can be written later, however full the disk gets.
  void reserve(std::uint64_t begin, std::uint64_t end);
  // How far that has gone. resize() gives back what lies past the new end.
  std::uint64_t reserved() const { return other_writers_ == disk_.other_writers_ ? reserved_ : 0; }
  void start_sync(std::uint64_t offset, std::uint64_t size);
  void sync();
  // Makes durable what an earlier process wrote and may not have synced. It changes no bytes, so it
  // is allowed on a disk that is read-only.
  void sync_earlier_writes();

 private:
  friend class Disk;
  class Use;

  template <class Open>
  int open_with(const Open& open);
  void open_existing();
  bool open_if_same();
  void begin_write();
  void close_unless_used() noexcept;
  void close() noexcept { close(descriptor_.exchange(-1)); }
  void close(int descriptor) noexcept;

  Disk& disk_;
  std::string name_;
  std::string other_name_;
  std::size_t known_offset_ = 0;
  Buffer known_bytes_;
  std::atomic<int> descriptor_ = -1;
  bool anonymous_ = false;
  std::atomic<std::uint64_t> last_used_ = 0;
  std::uint64_t reserved_ = 0;  // The writer's own, and true until another process has written.
  std::uint64_t other_writers_ = 0;
  std::atomic<int> users_ = 0;
  std::atomic<bool> unsynced_ = false;
};

}  // namespace quire::rbf
