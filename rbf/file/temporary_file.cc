#include "rbf/file/temporary_file.h"

#include "base/fail.h"

namespace quire::rbf {

TemporaryFile::TemporaryFile(Disk& disk, const std::string& name)
    : disk_(disk), is_named_(!name.empty() && !disk.read_only()) {
  try {
    if (is_named_) {
      in_directory_.emplace(disk, name, os::Permissions());
    } else {
      in_directory_.emplace(disk, os::OpenMode::Unnamed);
    }
  } catch (const SystemError&) {
    is_named_ = false;
    start_overflow();
  }
}

TemporaryFile::~TemporaryFile() {
  // If the removal fails, a later open removes the file, as it would after a crash.
  if (is_named_) attempt([&] { disk_.remove(in_directory_->name()); });
}

void TemporaryFile::start_overflow() {
  overflow_.emplace(disk_, os::OpenMode::UnnamedInTmpdir);
  overflow_start_ = size_;
}

void TemporaryFile::write(std::uint64_t offset, Bytes bytes) {
  try {
    if (offset < overflow_start_) in_directory_->write(offset, bytes);
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error) || offset < size_) throw;
    start_overflow();
  }
  if (offset >= overflow_start_) overflow_->write(offset - overflow_start_, bytes);
  size_ = std::max(size_, offset + bytes.size());
}

std::size_t TemporaryFile::read(std::uint64_t offset, MutableBytes into) {
  const std::uint64_t overflow_start = overflow_start_;
  std::size_t done = 0;
  if (offset < overflow_start)
    done = in_directory_->read(offset, into.first(std::min(into.size(), overflow_start - offset)));
  if (offset + done >= overflow_start && done < into.size())
    done += overflow_->read(offset + done - overflow_start, into.subspan(done));
  return done;
}

void TemporaryFile::refuse_changed_bytes() const {
  fail(ErrorCode::Io, "a temporary file in {} did not read back as it was written", disk_.path());
}

}  // namespace quire::rbf
