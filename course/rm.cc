// RelationManager, on tables (rm/table.h) and schema changes (rm/schema/ddl.h).
#include "rm.h"

#include "course/language/schema.h"
#include "course/wire.h"
#include "rm/schema/ddl.h"

using namespace quire::course;

namespace {

using quire::rm::Session;

// A table, as one call sees it.
struct Relation {
  std::shared_ptr<Workspace> workspace;
  std::shared_ptr<quire::rm::Table> table;
  Attributes attributes;

  Guard guard_of(const quire::rbf::FileAccess& file) const {
    return [workspace = workspace, &file] { workspace->require_in_place(file); };
  }
};

RC with_catalog(const char* name, const std::function<void(Session&)>& body) {
  return call(name, [&] {
    const std::shared_ptr<Workspace> workspace = Workspace::current();
    workspace->find_catalog();
    workspace->transact([&] { body(workspace->session()); });
  });
}

RC with_table(const char* name, const std::string& table,
              const std::function<void(const Relation&)>& body) {
  return call(name, [&] {
    Relation relation{.workspace = Workspace::current(), .table = nullptr, .attributes = {}};
    relation.table = relation.workspace->table(table);
    relation.attributes = attributes_of(relation.table->schema());
    relation.workspace->transact([&] { body(relation); });
  });
}

}  // namespace

QUIRE_COURSE_BEGIN

RC RelationManager::createCatalog() {
  return call("createCatalog", [] { Workspace::current()->create_catalog(); });
}

RC RelationManager::deleteCatalog() {
  return call("deleteCatalog", [] { Workspace::current()->delete_catalog(); });
}

RC RelationManager::createTable(const std::string& tableName, const Attributes& attrs) {
  return with_catalog("createTable", [&](Session& session) {
    // Removing a table's file is how the course's programs clear the way.
    const quire::rm::TableDefPtr old = session.catalog().find(tableName);
    if (old && !session.pager().disk().exists(old->file_name))
      quire::rm::drop_table(session, tableName);
    quire::rm::TableSpec spec{.name = tableName};
    for (const Attribute& attribute : attrs) spec.columns.push_back(column_of(attribute));
    quire::rm::create_table(session, spec);
  });
}

RC RelationManager::deleteTable(const std::string& tableName) {
  return with_catalog("deleteTable",
                      [&](Session& session) { quire::rm::drop_table(session, tableName); });
}

RC RelationManager::getAttributes(const std::string& tableName, Attributes& attrs) {
  return with_table("getAttributes", tableName,
                    [&](const Relation& relation) { attrs = relation.attributes; });
}

RC RelationManager::addAttribute(const std::string& tableName, const Attribute& attr) {
  return with_catalog("addAttribute", [&](Session& session) {
    quire::rm::add_to_table(session, {.name = tableName, .columns = {column_of(attr)}});
  });
}

RC RelationManager::dropAttribute(const std::string& tableName, const std::string& attributeName) {
  return with_catalog("dropAttribute", [&](Session& session) {
    quire::course::drop_attribute(session, tableName, attributeName);
  });
}

RC RelationManager::insertTuple(const std::string& tableName, const void* data, RID& rid) {
  return with_table("insertTuple", tableName, [&](const Relation& relation) {
    relation.table->require_changeable();
    rid = visible_rid(relation.table->insert(read_record(relation.attributes, data)));
  });
}

RC RelationManager::readTuple(const std::string& tableName, const RID& rid, void* data) {
  return with_table("readTuple", tableName, [&](const Relation& relation) {
    Selection(relation.table->schema()).read(relation.table->heap(), rid, data);
  });
}

RC RelationManager::updateTuple(const std::string& tableName, const void* data, const RID& rid) {
  return with_table("updateTuple", tableName, [&](const Relation& relation) {
    relation.table->require_changeable();
    relation.table->update(heap_rid(rid), read_record(relation.attributes, data));
  });
}

RC RelationManager::deleteTuple(const std::string& tableName, const RID& rid) {
  return with_table("deleteTuple", tableName,
                    [&](const Relation& relation) { relation.table->erase(heap_rid(rid)); });
}

RC RelationManager::readAttribute(const std::string& tableName, const RID& rid,
                                  const std::string& attributeName, void* data) {
  return with_table("readAttribute", tableName, [&](const Relation& relation) {
    Selection(relation.table->schema(), relation.attributes, {attributeName})
        .read(relation.table->heap(), rid, data);
  });
}

RC RelationManager::scan(const std::string& tableName, const std::string& conditionAttribute,
                         CompOp compOp, const void* value,
                         const std::vector<std::string>& attributeNames,
                         RM_ScanIterator& iterator) {
  iterator.close();
  return with_table("scan", tableName, [&](const Relation& relation) {
    quire::rm::Table& table = *relation.table;
    iterator.quireCursor =
        record_cursor(relation.guard_of(table.heap().file()),
                      table.scan(conditions_of(table.schema(), relation.attributes,
                                               conditionAttribute, compOp, value)),
                      Selection(table.schema(), relation.attributes, attributeNames));
  });
}

RC RelationManager::printTuple(const Attributes& attrs, const void* data, std::ostream& out) {
  return RecordBasedFileManager().printRecord(attrs, data, out);
}

RC RelationManager::createIndex(const std::string& tableName, const std::string& attributeName) {
  return with_catalog("createIndex", [&](Session& session) {
    quire::course::create_index_on(session, tableName, attributeName);
  });
}

RC RelationManager::destroyIndex(const std::string& tableName, const std::string& attributeName) {
  return with_catalog("destroyIndex", [&](Session& session) {
    quire::course::drop_index_on(session, tableName, attributeName);
  });
}

RC RelationManager::indexScan(const std::string& tableName, const std::string& attributeName,
                              const void* lowKey, const void* highKey, bool lowKeyInclusive,
                              bool highKeyInclusive, RM_IndexScanIterator& iterator) {
  iterator.close();
  return with_table("indexScan", tableName, [&](const Relation& relation) {
    quire::rm::Index& index =
        relation.table->index(relation.table->definition().index_of_column(attributeName));
    const quire::ix::KeyPart part = index.parts()[0];
    const Guard guard = relation.guard_of(index.tree().file());
    guard();
    iterator.quireCursor =
        key_cursor([guard, table = relation.table] { guard(); },
                   quire::rm::IndexCursor(
                       index, range_of(part, lowKey, highKey, lowKeyInclusive, highKeyInclusive)),
                   part, visible_rid);
  });
}

RC RM_ScanIterator::getNextTuple(RID& rid, void* data) {
  return next_from("getNextTuple", quireCursor, rid, data);
}
RC RM_ScanIterator::close() { return close_cursor(quireCursor); }

RC RM_IndexScanIterator::getNextEntry(RID& rid, void* key) {
  return next_from("getNextEntry", quireCursor, rid, key);
}
RC RM_IndexScanIterator::close() { return close_cursor(quireCursor); }

QUIRE_COURSE_END
