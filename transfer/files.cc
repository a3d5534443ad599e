#include "transfer/files.h"

#include "base/fail.h"
#include "rbf/file/file_header.h"
#include "rbf/file/temporary_file.h"
#include "rbf/sharing/shared_header.h"

namespace quire::transfer {
namespace {

// Copies a pipe to a temporary file, so that it can be read more than once.
InputFile spool(const std::string& name, const os::Descriptor& pipe, rbf::Disk& disk,
                const std::function<void()>& between_blocks) {
  const auto copy = std::make_shared<rbf::TemporaryFile>(disk);
  Buffer block;
  block.resize(kMiB);
  std::uint64_t size = 0;
  while (const std::size_t count =
             os::read_some(pipe.number(), {block.data(), block.size()}, name, between_blocks)) {
    copy->write(size, block.view().first(count));
    size += count;
  }
  return {.name = name, .read = [copy](std::uint64_t offset, MutableBytes into) {
            return copy->read(offset, into);
          }};
}

bool is_quire_file(const std::string& path) {
  std::array<char, rbf::kSignature.size()> start{};
  return os::read_file_start(path, std::as_writable_bytes(std::span(start))) &&
         (std::ranges::equal(start, rbf::kSignature) || start == rbf::SharedHeader::kTitle);
}

}  // namespace

InputFile open_input(const std::string& path, rbf::Disk& disk,
                     const std::function<void()>& between_blocks) {
  const std::string name = path == "-" ? "standard input" : path;
  const auto input = std::make_shared<os::OpenedInput>(os::open_to_read(path, name));
  if (!input->allows_read_at) return spool(name, input->file, disk, between_blocks);
  return {.name = name,
          .read = [input, name](
                      std::uint64_t offset,
                      MutableBytes into) { return os::read_at(input->file, offset, into, name); },
          .has_path = path != "-"};
}

InputFile input_from_text(std::string name, std::string text) {
  return {
      .name = std::move(name),
      .read = [text = std::move(text)](std::uint64_t offset, MutableBytes into) {
        const Bytes rest = bytes_of(text).subspan(std::min<std::size_t>(offset, text.size()));
        return static_cast<std::size_t>(
            copy_bytes(into.data(), rest.first(std::min(rest.size(), into.size()))) - into.data());
      }};
}

OutputFile::OutputFile(const std::string& path, Output& output) : output_(output) {
  if (path == "-" || path == "/dev/stdout") return;
  if (is_quire_file(path))
    fail(ErrorCode::Exists, "{} is a file of a Quire database, and is not overwritten", path);
  file_.emplace(path);
}

void OutputFile::write(std::string_view text) {
  if (!file_) {
    output_.write(text);
    return;
  }
  pending_ += text;
  if (pending_.size() < 64 * kKiB) return;
  file_->write(pending_);
  pending_.clear();
}

void OutputFile::finish() {
  if (!file_) return;
  file_->write(std::exchange(pending_, ""));
  file_->finish();
}

}  // namespace quire::transfer
