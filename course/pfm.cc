// PagedFileManager and FileHandle, on the pages of a transaction (rbf/transaction/transaction.h).
#include "course/handles.h"

using namespace quire::course;

namespace {

using quire::rbf::FileAccess;

bool is_record_file(const FileAccess& file) {
  return file.file().kind() == quire::rbf::FileKind::Heap;
}

std::uint64_t page_count(const FileAccess& file) {
  return is_record_file(file) ? visible_pages(file.page_count()) : file.page_count();
}

// A page must fit the caller's buffer, and pass the checks of its kind if it enters the pool.
FileAccess& for_reading(OpenFile& open) {
  FileAccess& file = open.file();
  if (file.page_size() != PAGE_SIZE)
    quire::fail(quire::ErrorCode::Invalid, "the pages in this directory have {} bytes, not {}",
                file.page_size(), PAGE_SIZE);
  if (file.file().kind() == quire::rbf::FileKind::Raw) return file;
  return open.as(is_record_file(file) ? quire::rbf::HeapFile::kFormat : quire::ix::BTree::kFormat);
}

FileAccess& for_writing(OpenFile& open) {
  FileAccess& file = for_reading(open);
  if (file.file().kind() != quire::rbf::FileKind::Raw)
    quire::fail(quire::ErrorCode::ReadOnly, "the pages of {} belong to its manager",
                file.file().name());
  return file;
}

quire::PageId page_at(const FileAccess& file, PageNum number) {
  if (number >= page_count(file))
    quire::fail(quire::ErrorCode::NotFound, "{} has {} pages, so no page {}", file.file().name(),
                page_count(file), number);
  return is_record_file(file) ? heap_page(number) : quire::PageId{number};
}

}  // namespace

QUIRE_COURSE_BEGIN

const char* quireLastError() { return last_error(); }

RC PagedFileManager::createFile(const std::string& fileName) {
  return create_file(fileName, quire::rbf::kRawFormat);
}
RC PagedFileManager::destroyFile(const std::string& fileName) { return destroy_file(fileName); }
RC PagedFileManager::openFile(const std::string& fileName, FileHandle& fileHandle) {
  return open_file(fileName, fileHandle, nullptr);
}
RC PagedFileManager::closeFile(FileHandle& fileHandle) { return close_file(fileHandle); }

RC FileHandle::readPage(PageNum pageNum, void* data) {
  return call_on("readPage", *this, [&](OpenFile& open) {
    FileAccess& file = for_reading(open);
    const quire::PageId page = page_at(file, pageNum);
    required(data);
    std::memcpy(data, file.read(page).bytes().data(), PAGE_SIZE);
  });
}

RC FileHandle::writePage(PageNum pageNum, const void* data) {
  return call_on("writePage", *this, [&](OpenFile& open) {
    FileAccess& file = for_writing(open);
    quire::rbf::PageGuard page = file.pin(page_at(file, pageNum));
    required(data);
    std::memcpy(file.write(page).data(), data, PAGE_SIZE);
  });
}

RC FileHandle::appendPage(const void* data) {
  return call_on("appendPage", *this, [&](OpenFile& open) {
    quire::rbf::PageGuard page;
    required(data);
    std::memcpy(for_writing(open).append(page).data(), data, PAGE_SIZE);
  });
}

unsigned FileHandle::getNumberOfPages() {
  unsigned count = 0;
  call_on("getNumberOfPages", *this,
          [&](OpenFile& open) { count = static_cast<unsigned>(page_count(open.file())); });
  return count;
}

RC FileHandle::collectCounterValues(unsigned& readPageCount, unsigned& writePageCount,
                                    unsigned& appendPageCount) {
  return collect_counters(*this, readPageCount, writePageCount, appendPageCount);
}

QUIRE_COURSE_END
