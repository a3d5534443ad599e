#include "rbf/file/temporary_file.h"

#include "base/fail.h"

namespace quire::rbf {

TemporaryFile::TemporaryFile(Disk& disk, const std::string& name)
    : disk_(disk), named_(!name.empty() && !disk.read_only()) {
  try {
    named_ ? near_.emplace(disk, name, os::Permissions())
           : near_.emplace(disk, os::OpenMode::Unnamed);
  } catch (const SystemError&) {
    named_ = false;
    continue_elsewhere();
  }
}

TemporaryFile::~TemporaryFile() {
  if (named_) attempt([&] { disk_.remove(near_->name()); });
}

void TemporaryFile::continue_elsewhere() {
  far_.emplace(disk_, os::OpenMode::UnnamedInTmpdir);
  far_start_ = size_;
}

void TemporaryFile::write(std::uint64_t offset, Bytes bytes) {
  try {
    if (offset < far_start_) near_->write(offset, bytes);
  } catch (const SystemError& error) {
    if (!is_lack_of_space(error) || offset < size_) throw;
    continue_elsewhere();
  }
  if (offset >= far_start_) far_->write(offset - far_start_, bytes);
  size_ = std::max(size_, offset + bytes.size());
}

std::size_t TemporaryFile::read(std::uint64_t offset, MutableBytes into) {
  const std::uint64_t far_start = far_start_;
  std::size_t done = 0;
  if (offset < far_start)
    done = near_->read(offset, into.first(std::min(into.size(), far_start - offset)));
  if (offset + done >= far_start && done < into.size())
    done += far_->read(offset + done - far_start, into.subspan(done));
  return done;
}

}  // namespace quire::rbf
