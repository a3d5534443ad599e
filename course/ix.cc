// IndexManager, on a textbook B+ tree (ix/btree.h).
#include "ix.h"

#include "base/scope_exit.h"
#include "course/wire.h"
#include "ix/print.h"

using namespace quire::course;

namespace {

using quire::ix::BTree;

quire::ix::KeyPart part_of(const Attribute& attribute) {
  return {.type = column_of(attribute).type, .nullable = false};
}

bool has_entries(const BTree& tree) {
  const quire::Setting uncounted(tree.file().own_counters(), tree.file().own_counters());
  return tree.file().page_count() > 0 && quire::ix::Node(tree.read_root().bytes()).count() > 0;
}

// A tree takes the type of its first key, and keeps it for as long as it has entries. One that an
// earlier release has filled has no type, and takes any.
RC with_tree(const char* name, IXFileHandle& handle, const Attribute& attribute,
             const std::function<void(BTree&)>& body) {
  return call_on(name, handle, [&](OpenFile& open) {
    BTree tree(open.as(BTree::kFormat), quire::ix::Policy::Textbook);
    const quire::Type type = part_of(attribute).type;
    const std::optional<quire::Type> stored = tree.key_type();
    const bool takes_type = stored != type && !has_entries(tree);
    if (stored && stored != type && !takes_type)
      quire::fail(quire::ErrorCode::WrongType,
                  "the keys of {} are {}, and the attribute \"{}\" is {}",
                  tree.file().file().name(), quire::rbf::name_of(*stored), attribute.name,
                  quire::rbf::name_of(type));
    body(tree);
    if (takes_type && has_entries(tree)) tree.set_key_type(type);
  });
}

quire::Buffer key_of(const Attribute& attribute, const void* key) {
  constexpr std::size_t kLongestKey = 1024;
  quire::Buffer encoded;
  quire::ix::append_key(encoded, read_field(attribute.type, key), part_of(attribute));
  if (encoded.size() > kLongestKey) {
    quire::fail(quire::ErrorCode::Limit, "the key has {} bytes, and the limit is {}",
                encoded.size(), kLongestKey);
  }
  return encoded;
}

// Here a RID is just two numbers.
quire::Rid stored(const RID& rid) {
  return {.page = quire::PageId{rid.pageNum}, .slot = quire::SlotId{rid.slotNum}};
}
RID shown(quire::Rid rid) {
  return {quire::raw(rid.page), static_cast<QUIRE_SLOT_NUMBER>(rid.slot)};
}

}  // namespace

QUIRE_COURSE_BEGIN

RC IndexManager::createFile(const std::string& fileName) {
  return create_file(fileName, BTree::kFormat);
}
RC IndexManager::destroyFile(const std::string& fileName) { return destroy_file(fileName); }
RC IndexManager::openFile(const std::string& fileName, IXFileHandle& ixFileHandle) {
  return open_file(fileName, ixFileHandle, &BTree::kFormat);
}
RC IndexManager::closeFile(IXFileHandle& ixFileHandle) { return close_file(ixFileHandle); }

RC IndexManager::insertEntry(IXFileHandle& ixFileHandle, const Attribute& attribute,
                             const void* key, const RID& rid) {
  return with_tree("insertEntry", ixFileHandle, attribute, [&](BTree& tree) {
    if (!tree.insert(key_of(attribute, key), stored(rid)))
      quire::fail(quire::ErrorCode::Exists, "the index already has this key with this RID");
  });
}

RC IndexManager::deleteEntry(IXFileHandle& ixFileHandle, const Attribute& attribute,
                             const void* key, const RID& rid) {
  return with_tree("deleteEntry", ixFileHandle, attribute, [&](BTree& tree) {
    if (!tree.erase(key_of(attribute, key), stored(rid)))
      quire::fail(quire::ErrorCode::NotFound, "the index does not have this key with this RID");
  });
}

RC IndexManager::scan(IXFileHandle& ixFileHandle, const Attribute& attribute, const void* lowKey,
                      const void* highKey, bool lowKeyInclusive, bool highKeyInclusive,
                      IX_ScanIterator& iterator) {
  iterator.close();
  return with_tree("scan", ixFileHandle, attribute, [&](BTree& tree) {
    const quire::ix::KeyPart part = part_of(attribute);
    iterator.quireCursor = key_cursor(
        guard_of(ixFileHandle.quireFile),
        quire::ix::Cursor(tree, range_of(part, lowKey, highKey, lowKeyInclusive, highKeyInclusive)),
        part, shown);
  });
}

RC IndexManager::printBTree(IXFileHandle& ixFileHandle, const Attribute& attribute,
                            std::ostream& out) const {
  return with_tree("printBTree", ixFileHandle, attribute, [&](BTree& tree) {
    quire::ix::print_json(tree, std::array{part_of(attribute)},
                          [&](std::string_view text) { out << text; });
  });
}

RC IXFileHandle::collectCounterValues(unsigned& readPageCount, unsigned& writePageCount,
                                      unsigned& appendPageCount) {
  return collect_counters(*this, readPageCount, writePageCount, appendPageCount);
}

RC IX_ScanIterator::getNextEntry(RID& rid, void* key) {
  return next_from("getNextEntry", quireCursor, rid, key);
}
RC IX_ScanIterator::close() { return close_cursor(quireCursor); }

QUIRE_COURSE_END
