// RecordBasedFileManager, on a heap file (rbf/heap/heap_file.h).
#include "base/names.h"
#include "course/wire.h"

using namespace quire::course;

namespace {

using quire::rbf::HeapFile;

RC with_heap(const char* name, FileHandle& handle, const std::function<void(HeapFile&)>& body) {
  return call_on(name, handle, [&](OpenFile& open) {
    HeapFile heap(open.as(HeapFile::kFormat));
    body(heap);
  });
}

quire::Buffer encoded(const Attributes& attributes, const void* data) {
  const quire::rbf::Schema schema = schema_of(attributes);
  quire::Buffer record;
  quire::rbf::encode_record(schema, read_record(attributes, data), record);
  return record;
}

}  // namespace

QUIRE_COURSE_BEGIN

RC RecordBasedFileManager::createFile(const std::string& fileName) {
  return create_file(fileName, HeapFile::kFormat);
}
RC RecordBasedFileManager::destroyFile(const std::string& fileName) {
  return destroy_file(fileName);
}
RC RecordBasedFileManager::openFile(const std::string& fileName, FileHandle& fileHandle) {
  return open_file(fileName, fileHandle, &HeapFile::kFormat);
}
RC RecordBasedFileManager::closeFile(FileHandle& fileHandle) { return close_file(fileHandle); }

RC RecordBasedFileManager::insertRecord(FileHandle& fileHandle, const Attributes& recordDescriptor,
                                        const void* data, RID& rid) {
  return with_heap("insertRecord", fileHandle, [&](HeapFile& heap) {
    rid = visible_rid(heap.insert(encoded(recordDescriptor, data)));
  });
}

RC RecordBasedFileManager::readRecord(FileHandle& fileHandle, const Attributes& recordDescriptor,
                                      const RID& rid, void* data) {
  return with_heap("readRecord", fileHandle, [&](HeapFile& heap) {
    Selection(schema_of(recordDescriptor)).read(heap, rid, data);
  });
}

RC RecordBasedFileManager::updateRecord(FileHandle& fileHandle, const Attributes& recordDescriptor,
                                        const void* data, const RID& rid) {
  return with_heap("updateRecord", fileHandle, [&](HeapFile& heap) {
    if (!heap.update(heap_rid(rid), encoded(recordDescriptor, data))) refuse_rid(heap, rid);
  });
}

RC RecordBasedFileManager::deleteRecord(FileHandle& fileHandle,
                                        const Attributes& /*recordDescriptor*/, const RID& rid) {
  return with_heap("deleteRecord", fileHandle, [&](HeapFile& heap) {
    if (!heap.erase(heap_rid(rid))) refuse_rid(heap, rid);
  });
}

RC RecordBasedFileManager::readAttribute(FileHandle& fileHandle, const Attributes& recordDescriptor,
                                         const RID& rid, const std::string& attributeName,
                                         void* data) {
  return with_heap("readAttribute", fileHandle, [&](HeapFile& heap) {
    Selection(schema_of(recordDescriptor), recordDescriptor, {attributeName}).read(heap, rid, data);
  });
}

RC RecordBasedFileManager::scan(FileHandle& fileHandle, const Attributes& recordDescriptor,
                                const std::string& conditionAttribute, CompOp compOp,
                                const void* value, const std::vector<std::string>& attributeNames,
                                RBFM_ScanIterator& iterator) {
  iterator.close();
  return with_heap("scan", fileHandle, [&](HeapFile& heap) {
    const quire::rbf::Schema schema = schema_of(recordDescriptor);
    iterator.quireCursor = record_cursor(
        guard_of(fileHandle.quireFile),
        quire::rbf::HeapScan(
            heap, conditions_of(schema, recordDescriptor, conditionAttribute, compOp, value)),
        Selection(schema, recordDescriptor, attributeNames));
  });
}

RC RecordBasedFileManager::printRecord(const Attributes& recordDescriptor, const void* data,
                                       std::ostream& out) {
  return call("printRecord", [&] {
    // The tuple may be a join's, and so larger than a record.
    const std::vector<quire::Datum> values = read_record(recordDescriptor, data, SIZE_MAX);
    std::vector<std::string> fields;
    for (std::size_t i = 0; i < values.size(); ++i)
      fields.push_back(recordDescriptor[i].name + ": " + quire::to_text(values[i]));
    out << quire::join(fields) << '\n';
  });
}

RC RBFM_ScanIterator::getNextRecord(RID& rid, void* data) {
  return next_from("getNextRecord", quireCursor, rid, data);
}
RC RBFM_ScanIterator::close() { return close_cursor(quireCursor); }

QUIRE_COURSE_END
