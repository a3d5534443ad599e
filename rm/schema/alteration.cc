#include "rm/schema/alteration.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/utf8.h"
#include "rm/system_tables.h"

namespace quire::rm {
namespace {

// Throws unless a full node fits a page, at least if its texts and blobs are of one byte.
void require_room_for_keys(const TableDef& table, const IndexDef& index, std::size_t page_size) {
  Buffer key;
  for (const ix::KeyPart part : table.key_parts(index))
    ix::append_key(key, is_string(part.kind()) ? Datum::of_text("a") : Datum(part.kind(), 0), part);
  if (key.size() <= index.order.longest_key(page_size)) return;
  fail(ErrorCode::Limit,
       "index \"{}\" cannot have {} keys in a node: a node is one page of {} bytes, which is sure "
       "to hold only {} of these keys",
       index.name, index.order.max_keys, page_size,
       ix::NodeFormat::capacity(page_size) / (key.size() + ix::Order::kEntryBytes));
}

// Gives the index the spec's columns and their options.
void resolve_keys(const TableDef& table, const IndexSpec& spec, IndexDef& index) {
  std::vector<std::string> named;
  for (std::size_t i = 0; i < spec.columns.size(); ++i) {
    const KeySpec key = spec.keys.empty() ? KeySpec() : spec.keys[i];
    const std::size_t column = key.expression.empty() ? table.column(spec.columns[i]) : kNoColumn;
    const rbf::Collation own =
        column == kNoColumn ? rbf::Collation::Binary : table.schema.columns[column].collation;
    if (column != kNoColumn) named.push_back(spec.columns[i]);
    index.columns.push_back(column);
    index.options.push_back({.expression = key.expression,
                             .collation = key.collation.value_or(own),
                             .descending = key.descending});
  }
  table.columns(named);  // This throws if a column is named twice.
}

void require_valid_primary_key(const TableDef& table, const IndexDef& index) {
  if (table.primary_key() != nullptr)
    fail(ErrorCode::Invalid,
         "table \"{}\" has two primary keys; to key it on several columns, list them together",
         table.name);
  if (index.has_expressions() ||
      std::ranges::any_of(table.key_parts(index), &ix::KeyPart::nullable))
    fail(ErrorCode::Invalid, "table \"{}\" can have one primary key, on columns that are not null",
         table.name);
}

}  // namespace

void Alteration::edit(const std::function<void(TableDef&)>& edit) {
  TableDef after = *table_;
  edit(after);
  table_ = record_change(session_, table_, std::move(after));
}

void Alteration::edit_references(const std::function<void(ForeignKeyDef&)>& edit) {
  for (const TableDefPtr& child : session_.catalog().children_of(table_->name)) {
    TableDef after = *child;
    for (ForeignKeyDef& key : after.foreign_keys) {
      if (same_name(key.parent, table_->name)) edit(key);
    }
    record_change(session_, child, std::move(after));
  }
  table_ = session_.catalog().find(table_->id);
}

std::string Alteration::name_for(const IndexSpec& spec) const {
  const auto is_taken = [&](const std::string& name) {
    return session_.catalog().find_index(name).table != nullptr;
  };
  if (spec.name.empty()) {
    constexpr std::array kSuffixes{"index", "key", "pkey", "fkey"};
    std::vector<std::string> columns;
    for (const std::string& column : spec.columns) {
      if (spec.kind != IndexKind::PrimaryKey) columns.push_back(column.empty() ? "expr" : column);
    }
    return generate_name(*table_, columns, kSuffixes.at(raw(spec.kind)), is_taken);
  }
  const TableDefPtr owner = session_.catalog().find_index(spec.name).table;
  if (!spec.is_constraint || !owner || owner->id == table_->id) return spec.name;
  for (int n = 2;; ++n) {
    std::string name = fmt::format("{}{}{}", spec.name, kNameNumberSign, n);
    if (!is_taken(name)) return name;
  }
}

// Finds the type of each key that is an expression, and checks that the keys suit their options.
void Alteration::set_key_kinds(IndexDef& index) const {
  const CompiledIndex compiled = compile_index(session_, *table_, index);
  for (std::size_t i = 0; i < index.columns.size(); ++i) {
    const RowExpressionPtr& expression = compiled.keys[i];
    const Kind kind =
        expression ? expression->kind : table_->schema.columns[index.columns[i]].kind();
    const auto refuse = [&](std::string_view why) {
      fail(ErrorCode::WrongType, "index \"{}\": {} is {}, {}", index.name,
           table_->column_names(index)[i], name_of(kind), why);
    };
    if (kind == Kind::Null || is_interval(kind)) refuse("which no key can hold");
    if (index.ignores_case(i) && kind != Kind::Text) refuse("and only text has a collation");
    if (expression) index.options[i].kind = kind;
  }
}

void Alteration::create_file(IndexDef& index) const {
  const rbf::PagedFile* heap = &rows().heap().file().file();
  index.file = session_.transaction().create(index.file_name, ix::BTree::kFormat, heap).file().id();
}

std::string Alteration::add_index(const IndexSpec& spec) {
  IndexDef index;
  index.name = name_for(spec);
  index.predicate = spec.predicate;
  index.kind = spec.kind;
  index.policy = session_.options().textbook_trees ? ix::Policy::Textbook : spec.policy;
  require_free_index_name(session_, index.name);
  if (spec.columns.empty() || spec.columns.size() > ix::kMaxKeyColumns) {
    fail(spec.columns.empty() ? ErrorCode::Invalid : ErrorCode::Limit,
         "index \"{}\" has {} columns, and needs 1 to {}", index.name, spec.columns.size(),
         ix::kMaxKeyColumns);
  }
  if (table_->indexes.size() >= kMaxIndexes)
    fail(ErrorCode::Limit,
         "table \"{}\" cannot have the index \"{}\": a table has at most {} indexes", table_->name,
         index.name, kMaxIndexes);
  resolve_keys(*table_, spec, index);
  set_key_kinds(index);
  if (spec.kind == IndexKind::PrimaryKey) require_valid_primary_key(*table_, index);
  index.order = spec.order;
  require_room_for_keys(*table_, index, session_.pager().page_size());
  index.file_name =
      free_file_name(session_, table_->id, "idx", static_cast<int>(table_->indexes.size()) + 1);
  create_file(index);
  edit([&](TableDef& after) { after.indexes.push_back(index); });
  rows().build(rows().index(table_->indexes.back()), spec.shape.get());
  return std::move(index.name);
}

void Alteration::rebuild_index(std::size_t position) {
  IndexDef index = table_->indexes[position];
  set_key_kinds(index);
  require_room_for_keys(*table_, index, session_.pager().page_size());
  session_.transaction().drop(index.file);
  create_file(index);
  edit([&](TableDef& after) { after.indexes[position] = std::move(index); });
  rows().build(rows().index(table_->indexes[position]), nullptr);
}

void Alteration::rewrite(const std::function<void(TableDef&)>& edit,
                         const std::function<void(std::span<Datum>)>& convert) {
  const std::shared_ptr<Table> source = session_.table(table_);
  session_.transaction().drop(table_->file);
  this->edit([&](TableDef& after) {
    for (rbf::Column& column : std::exchange(after.schema, {}).columns) {
      column.backfill.reset();
      after.schema.add(std::move(column));
    }
    edit(after);
    after.file = rbf::HeapFile::format(session_.transaction().create(
        after.file_name, rbf::HeapFile::kFormat, &source->heap().file().file()));
  });

  const std::shared_ptr<Table> target = session_.table(table_);
  const rbf::HeapFile::InOrder in_order(target->heap());
  if (table_->generated_column() != kNoColumn) target->heap().set_counter(source->last_id());
  std::vector<Datum> row;
  Buffer record;
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = source->scan(); scan.next(); session_.tick("copying rows", ++rows)) {
    scan.record().get_all(source->schema(), row);
    convert(row);
    rbf::encode_record(target->schema(), row, record);
    target->heap().insert(record);
  }
  for (std::size_t i = 0; i < table_->indexes.size(); ++i) rebuild_index(i);
}

void Alteration::remove_index(std::string_view name) {
  const rbf::FileId file = session_.catalog().index(name).index->file;
  session_.transaction().drop(file);
  edit([&](TableDef& after) {
    std::erase_if(after.indexes, [&](const IndexDef& index) { return index.file == file; });
  });
}

void Alteration::index_foreign_keys() {
  const TableDefPtr before = table_;  // Each add_index() replaces table_.
  for (const ForeignKeyDef& key : before->foreign_keys) {
    const ResolvedForeignKey resolved(session_.catalog(), table_, key);
    if (resolved.child().index != nullptr) continue;
    IndexSpec spec{.name = "", .columns = key.columns, .kind = IndexKind::ForeignKey};
    for (std::size_t i = 0; i < key.columns.size(); ++i)
      spec.keys.push_back({.collation = resolved.collation(i)});
    add_index(spec);
  }
  std::vector<rbf::FileId> needed;
  for (const ResolvedForeignKey& foreign_key : ResolvedForeignKey::from(session_.catalog(), table_))
    needed.push_back(foreign_key.child_index().file);
  for (const IndexDef& index : std::vector(table_->indexes)) {
    if (index.kind == IndexKind::ForeignKey && std::ranges::count(needed, index.file) == 0)
      remove_index(index.name);
  }
}

void index_children(Session& session, std::string_view parent) {
  for (const ResolvedForeignKey& foreign_key : ResolvedForeignKey::to(session.catalog(), parent)) {
    if (foreign_key.child().index == nullptr)
      Alteration(session, session.catalog().find(foreign_key.child().table->id))
          .index_foreign_keys();
  }
}

void alter_table(Session& session, std::string_view table,
                 const std::function<void(Alteration&)>& steps) {
  Alteration alteration(session, session.catalog().table(table));
  session.atomically([&] {
    alteration.table()->require_changeable();
    steps(alteration);
    alteration.index_foreign_keys();
    index_children(session, alteration.table()->name);
  });
}

void require_valid_name(const Session& session, std::string_view what, std::string_view name) {
  if (name.size() > rbf::kMaxNameBytes) {
    fail(ErrorCode::Limit, "the {} name {} has {} bytes, and the limit is {}", what,
         quoted(Datum::of_text(name)), name.size(), rbf::kMaxNameBytes);
  }
  if (name.empty() || name.find('\0') != std::string_view::npos ||
      (session.options().text_rules == rbf::TextRules::Strict && !is_utf8(name))) {
    fail(ErrorCode::Invalid,
         "{} is no name for a {}: a name is UTF-8, not empty, and has no zero byte",
         quoted(Datum::of_text(name)), what);
  }
}

void require_free_table_name(const Session& session, std::string_view name) {
  require_valid_name(session, "table", name);
  if (const ViewDefPtr view = session.catalog().find_view(name))
    fail(ErrorCode::Exists, "the view \"{}\" already exists", view->name);
  const TableDefPtr other = session.catalog().find(name);
  if (other && other->id != kRulesId)
    fail(ErrorCode::Exists, "the {}table \"{}\" already exists",
         other->is_system() ? "system " : "", other->name);
  if (const auto readers = session.catalog().views_reading(name); !readers.empty())
    fail(ErrorCode::Constraint,
         "the name \"{}\" has another meaning in view \"{}\"; drop that view first", name,
         readers[0]->name);
}

void require_free_index_name(const Session& session, std::string_view name) {
  require_valid_name(session, "index", name);
  if (session.catalog().find_index(name).table)
    fail(ErrorCode::Exists, "the index \"{}\" already exists", name);
}

std::string generate_name(const TableDef& table, std::span<const std::string> columns,
                          std::string_view suffix,
                          const std::function<bool(const std::string&)>& is_taken) {
  constexpr std::size_t kRoomForSuffix = 16;
  std::string stem = columns.empty() ? table.name : table.name + '_' + join(columns, "_");
  if (stem.size() > rbf::kMaxNameBytes - kRoomForSuffix)
    stem.resize(utf8_prefix(stem.substr(0, rbf::kMaxNameBytes - kRoomForSuffix)));
  stem.append("_").append(suffix);
  const auto numbered = [&](int n) { return n == 1 ? stem : stem + std::to_string(n); };
  // Past the first few numbers this doubles and then halves, so that thousands of names are quick.
  constexpr int kTriedInOrder = 16;
  int taken = 0;
  int free = 1;
  while (is_taken(numbered(free)))
    taken = std::exchange(free, free < kTriedInOrder ? free + 1 : 2 * free);
  while (free - taken > 1) {
    const int middle = (taken + free) / 2;
    (is_taken(numbered(middle)) ? taken : free) = middle;
  }
  return numbered(free);
}

}  // namespace quire::rm
