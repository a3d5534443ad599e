// What the three file managers do alike, for either kind of handle.
//
// A student may replace any layer above the paged files with classes of the same names. So this
// header knows only pfm.h, and each layer is an object of its own in the library, which refers to
// no class of a higher one.
#pragma once

#include "course/workspace.h"
#include "pfm.h"

namespace quire::course {

#if QUIRE_PETERDB
using namespace PeterDB;
#endif

template <class T>
T* required(T* pointer) {
  if (pointer == nullptr)
    fail(ErrorCode::Invalid, "a null pointer was given where data is required");
  return pointer;
}

// PeterDB numbers a record file's data pages only. Elsewhere the numbers are the engine's own. Its
// pages 0 to 254 are the engine's 1 to 255, and its page 255 is 257, after the next directory page.
inline std::uint64_t visible_pages(std::uint64_t heap_pages) {
  return heap_pages - (QUIRE_PETERDB * rbf::FreeSpace::directory_pages(heap_pages));
}
inline PageId heap_page(PageNum visible) {
  constexpr std::uint64_t kDataPagesPerDirectory = rbf::FreeSpace::kFanOut - 1;
  return static_cast<PageId>(std::min<std::uint64_t>(
      visible + (QUIRE_PETERDB * (1 + (visible / kDataPagesPerDirectory))), UINT32_MAX));
}

// The handle is a FileHandle or an IXFileHandle.
template <class Handle>
auto counters_of(Handle& handle) {
  if constexpr (std::is_same_v<Handle, FileHandle>) {
    return std::tie(handle.readPageCounter, handle.writePageCounter, handle.appendPageCounter);
  } else {
    return std::tie(handle.ixReadPageCounter, handle.ixWritePageCounter,
                    handle.ixAppendPageCounter);
  }
}

// Runs one call on an open handle, as one transaction.
template <class Handle>
RC call_on(const char* name, Handle& handle, const std::function<void(OpenFile&)>& body) {
  return call(name, [&] {
    OpenFile& file = OpenFile::of(handle.quireFile);
    file.workspace().transact([&] { body(file); });
    const rbf::Counters now = file.counters();
    counters_of(handle) =
        std::tuple(static_cast<unsigned>(now.reads), static_cast<unsigned>(now.writes),
                   static_cast<unsigned>(now.appends));
  });
}

inline RC create_file(const std::string& name, const rbf::FileFormat& format) {
  return call("createFile", [&] { Workspace::current()->create_file(name, format); });
}

inline RC destroy_file(const std::string& name) {
  return call("destroyFile", [&] { Workspace::current()->destroy_file(name); });
}

// Without a format, any kind of file will do.
template <class Handle>
RC open_file(const std::string& name, Handle& handle, const rbf::FileFormat* format) {
  const RC opened = call("openFile", [&] {
    if (OpenFile::is_open(handle.quireFile)) fail(ErrorCode::Misuse, "the handle is already open");
    auto file = std::make_shared<OpenFile>(name);
    if (format != nullptr) file->as(*format);
    handle.quireFile = std::move(file);
  });
  return opened != 0 ? opened : call_on("openFile", handle, [](OpenFile& /*file*/) {});
}

template <class Handle>
RC close_file(Handle& handle) {
  return call("closeFile", [&] { OpenFile::of(std::exchange(handle.quireFile, nullptr)).close(); });
}

template <class Handle>
RC collect_counters(Handle& handle, unsigned& reads, unsigned& writes, unsigned& appends) {
  const RC result = call_on("collectCounterValues", handle, [](OpenFile& /*file*/) {});
  if (result == 0) std::tie(reads, writes, appends) = counters_of(handle);
  return result;
}

}  // namespace quire::course
