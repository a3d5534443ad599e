// What the three file managers do alike, for either kind of handle.
#pragma once

#include "course/wire.h"
#include "ix.h"

namespace quire::course {

inline auto counters_of(FileHandle& handle) {
  return std::tie(handle.readPageCounter, handle.writePageCounter, handle.appendPageCounter);
}
inline auto counters_of(IXFileHandle& handle) {
  return std::tie(handle.ixReadPageCounter, handle.ixWritePageCounter, handle.ixAppendPageCounter);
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

// Returns the guard of a scan that lasts only as long as its handle is open.
inline Guard guard_of(const std::shared_ptr<OpenFile>& handle) {
  return [handle] { OpenFile::of(handle).file(); };
}

inline RC close_cursor(std::shared_ptr<Cursor>& cursor) {
  return call("close", [&] { cursor.reset(); });
}

}  // namespace quire::course
