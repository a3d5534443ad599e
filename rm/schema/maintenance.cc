#include "rm/schema/maintenance.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/names.h"
#include "ix/check.h"
#include "rbf/transaction/backup.h"

namespace quire::rm {
namespace {

// A Fingerprint is a hash of a set of index entries, which does not depend on their order.
struct Fingerprint {
  std::uint64_t count = 0;
  std::uint64_t sum = 0;

  void add(Bytes key, Rid rid) {
    ++count;
    sum += checksum(key, std::bit_cast<std::uint64_t>(rid));
  }
  friend bool operator==(const Fingerprint&, const Fingerprint&) = default;
};

// A stored row that its table or an index would refuse is damage to its page.
void for_each_stored_row(Table& table, const std::function<void(Datums, Rid)>& visit) {
  std::vector<Datum> row;
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan(table.heap()); scan.next(); table.session().tick("checking", ++rows)) {
    scan.record().get_all(table.schema(), row);
    try {
      visit(row, scan.rid());
    } catch (const Error& error) {
      table.heap().file().damaged(scan.rid().page, error.what());
    }
  }
}

void check_rows(Table& table) {
  const std::size_t generated = table.definition().generated_column();
  const std::int64_t last_id = generated == kNoColumn ? 0 : table.last_id();
  for_each_stored_row(table, [&](Datums row, Rid /*rid*/) {
    if (generated != kNoColumn && row[generated].integer() > last_id)
      fail(ErrorCode::Damaged, "the id {} is past the last that was given, {}",
           row[generated].integer(), last_id);
    for (std::size_t i = 0; i < row.size(); ++i)
      rbf::conform(row[i], table.schema().columns[i], rbf::TextRules::AnyBytes);
  });
}

// Long keys that differ may have the same start and the same hash, so those are compared whole.
bool is_duplicate(Index& index, Bytes stored_key, Rid rid) {
  Buffer key(stored_key);
  if (ix::is_long(key)) index.read_key(rid, key);
  Buffer storage;
  IndexCursor rows(index, ix::KeyRange::only(key));
  return std::ranges::none_of(ix::decode_key(key, index.parts(), storage), &Datum::is_null) &&
         (!ix::is_long(key) || (rows.next() && rows.next()));
}

// A check that reads the clock may be false by now for a row that it once passed.
void check_checks(Table& table) {
  for (std::size_t i = 0; i < table.definition().checks.size(); ++i) {
    if (table.check_reads_clock(i)) continue;
    try {
      table.require_check_holds(i);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::Constraint) throw;
      throw Error(ErrorCode::Damaged, error.what());
    }
  }
}

void check_against_rows(Table& table, Index& index) {
  Fingerprint expected;
  Buffer key;
  for_each_stored_row(table, [&](Datums row, Rid rid) {
    if (index.make_key(row, key) == KeyStatus::Absent) return;
    if (ix::is_long(key)) ix::shorten(key);
    expected.add(key, rid);
  });
  const std::string path = index.tree().file().file().path();
  Fingerprint found;
  for (ix::Cursor cursor(index.tree(), {}); cursor.next();
       table.session().tick("checking", found.count)) {
    if (index.definition().is_unique()) {
      if (found.count > 0 && equal_bytes(key, cursor.key()) &&
          is_duplicate(index, key, cursor.rid())) {
        fail(ErrorCode::Damaged, "{}: the unique index \"{}\" has a key twice", path,
             index.definition().name);
      }
      key.assign(cursor.key());
    }
    found.add(cursor.key(), cursor.rid());
  }
  if (found != expected) {
    fail(ErrorCode::Damaged,
         "{}: the {} entries of index \"{}\" do not match the {} rows of table \"{}\"; `vacuum` "
         "rebuilds it",
         path, found.count, index.definition().name, expected.count, table.definition().name);
  }
}

void check_foreign_key(Session& session, const ResolvedForeignKey& foreign_key) {
  foreign_key.child_index();  // This is called only for what it throws.
  std::uint64_t orphans = 0;
  std::string first;
  foreign_key.for_each_key(session, [&](const KeyValues& key) {
    if (!foreign_key.has_parent(session, key) && orphans++ == 0)
      first = foreign_key.orphan_error(key).what();
  });
  if (orphans > 0)
    foreign_key.child().table->refuse(
        ErrorCode::Damaged,
        fmt::format("{}; {} no parent", first, counted(orphans, "row has", "rows have")));
}

void check_table(Session& session, const TableDefPtr& definition, rbf::Faults& faults) {
  std::shared_ptr<Table> table;
  const bool rows_are_intact = faults.run([&] { table = session.table(definition); }) &&
                               rbf::check_heap(table->heap(), faults) &&
                               faults.run([&] { check_rows(*table); });
  if (rows_are_intact) faults.run([&] { check_checks(*table); });
  for (const IndexDef& index : definition->indexes) {
    faults.run([&] {
      ix::BTree tree = open_tree(session.transaction(), index);
      if (ix::check_tree(tree, faults) && rows_are_intact)
        check_against_rows(*table, table->index(index));
    });
  }
}

void check_by_kind(rbf::FileAccess& file, rbf::Faults& faults) {
  switch (file.file().kind()) {
    case rbf::FileKind::Heap: rbf::check_heap(rbf::HeapFile(file), faults); break;
    case rbf::FileKind::Tree: ix::check_tree(ix::BTree(file), faults); break;
    default: rbf::check_pages(file, faults);
  }
}

}  // namespace

std::vector<rbf::FileId> files_outside_catalog(Session& session) {
  return session.transaction().find_removable(
      [&](std::string_view name) { return session.catalog().uses_file(name); });
}

rbf::FileAccess& open_by_kind(Session& session, rbf::FileId file) {
  rbf::Transaction& transaction = session.transaction();
  switch (transaction.open(file, nullptr).file().kind()) {
    case rbf::FileKind::Heap: return transaction.open(file, &rbf::HeapFile::kFormat);
    case rbf::FileKind::Tree: return transaction.open(file, &ix::BTree::kFormat);
    default: return transaction.open(file, &rbf::kRawFormat);
  }
}

std::vector<std::string> check(Session& session) {
  rbf::Faults faults([&] { session.tick("checking", 0); });
  faults.run([&] { session.pager().verify_log(); });
  for (const TableDefPtr& table : session.catalog().tables()) check_table(session, table, faults);
  // Foreign keys are checked through the indexes, so other damage would show there again.
  const bool tables_are_intact = faults.lines().empty();
  faults.run([&] {
    for (const rbf::FileId file : files_outside_catalog(session))
      faults.run([&] { check_by_kind(open_by_kind(session, file), faults); });
  });
  // While checks wait for the commit, a foreign key may rightly be broken.
  if (!tables_are_intact || session.has_deferred_checks()) return faults.lines();
  for (const TableDefPtr& table : session.catalog().user_tables()) {
    for (const ForeignKeyDef& key : table->foreign_keys)
      faults.run(
          [&] { check_foreign_key(session, ResolvedForeignKey(session.catalog(), table, key)); });
  }
  return faults.lines();
}

void back_up(Session& session, std::unique_ptr<os::FileSystem> target) {
  std::vector<rbf::FileAccess*> files;
  for (const TableDefPtr& table : session.catalog().tables()) {
    files.push_back(&session.transaction().open(table->file, &rbf::HeapFile::kFormat));
    for (const IndexDef& index : table->indexes)
      files.push_back(&session.transaction().open(index.file, &ix::BTree::kFormat));
  }
  for (const rbf::FileId file : files_outside_catalog(session))
    files.push_back(&open_by_kind(session, file));
  if (files.empty())
    fail(ErrorCode::NotFound, "there is nothing to back up in {}", session.pager().disk().path());
  rbf::back_up(files, std::move(target), [&] { session.tick("copying", 0); });
}

void back_up(Session& session, const std::string& directory) {
  back_up(session, os::open_directory(directory, true, session.pager().disk().permissions(".")));
}

}  // namespace quire::rm
