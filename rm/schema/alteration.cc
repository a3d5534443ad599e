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
  for (const ix::KeyPart part : table.key_parts(index.columns))
    ix::append_key(key, is_string(part.kind()) ? Datum::of_text("a") : Datum(part.kind(), 0), part);
  if (key.size() <= index.order.longest_key(page_size)) return;
  fail(ErrorCode::Limit,
       "index \"{}\" cannot have {} keys in a node: a node is one page of {} bytes, which is sure "
       "to "
       "hold only {} of these keys",
       index.name, index.order.max_keys, page_size,
       ix::NodeFormat::capacity(page_size) / (key.size() + ix::Order::kEntryBytes));
}

}  // namespace

void Alteration::edit(const std::function<void(TableDef&)>& edit) {
  TableDef after = *table_;
  edit(after);
  table_ = record_change(session_, table_, std::move(after));
}

void Alteration::edit_references(const std::function<void(ForeignKey&)>& edit) {
  for (const TableDefPtr& child : session_.catalog().children_of(table_->name)) {
    TableDef after = *child;
    for (ForeignKey& key : after.foreign_keys) {
      if (same_name(key.parent, table_->name)) edit(key);
    }
    record_change(session_, child, std::move(after));
  }
  table_ = session_.catalog().find(table_->id);
}

std::string Alteration::add_index(const IndexSpec& spec) {
  const auto is_taken = [&](const std::string& name) {
    return session_.catalog().find_index(name).table != nullptr;
  };
  IndexDef index;
  index.name =
      spec.name.empty() ? generate_name(*table_, spec.columns, spec.kind, is_taken) : spec.name;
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
  index.columns = table_->columns(spec.columns);
  if (spec.kind == IndexKind::PrimaryKey) {
    if (table_->primary_key() != nullptr)
      fail(ErrorCode::Invalid,
           "table \"{}\" has two primary keys; to key it on several columns, list them together",
           table_->name);
    if (std::ranges::any_of(table_->key_parts(index.columns), &ix::KeyPart::nullable))
      fail(ErrorCode::Invalid,
           "table \"{}\" can have one primary key, on columns that are not null", table_->name);
  }
  index.order = spec.order;
  require_room_for_keys(*table_, index, session_.pager().page_size());
  build_index(index, spec.shape.get());
  return std::move(index.name);
}

void Alteration::build_index(IndexDef index, const ix::Shape* shape) {
  index.file_name =
      free_file_name(session_, table_->id, "idx", static_cast<int>(table_->indexes.size()) + 1);
  const rbf::PagedFile* heap = &rows().heap().file().file();
  index.file = session_.transaction().create(index.file_name, ix::BTree::kFormat, heap).file().id();
  edit([&](TableDef& after) { after.indexes.push_back(std::move(index)); });
  rows().build(rows().index(table_->indexes.back()), shape);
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
  std::vector<rbf::FileId> needed;
  for (const ForeignKey& key : before->foreign_keys) {
    if (index_for_children(*table_, table_->columns(key.columns)) == nullptr)
      add_index({.name = "", .columns = key.columns, .kind = IndexKind::ForeignKey});
  }
  for (const ResolvedForeignKey& foreign_key : ResolvedForeignKey::from(session_.catalog(), table_))
    needed.push_back(foreign_key.child().index->file);
  for (const IndexDef& index : std::vector(table_->indexes)) {
    if (index.kind == IndexKind::ForeignKey && std::ranges::count(needed, index.file) == 0)
      remove_index(index.name);
  }
  ResolvedForeignKey::to(session_.catalog(), table_->name);  // Called only for what it throws.
}

void alter_table(Session& session, std::string_view table,
                 const std::function<void(Alteration&)>& steps) {
  Alteration alteration(session, session.catalog().table(table));
  session.atomically([&] {
    alteration.table()->require_changeable();
    steps(alteration);
    alteration.index_foreign_keys();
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
                          IndexKind kind, const std::function<bool(const std::string&)>& is_taken) {
  constexpr std::size_t kRoomForSuffix = 16;
  std::string stem =
      kind == IndexKind::PrimaryKey ? table.name : table.name + '_' + join(columns, "_");
  if (stem.size() > rbf::kMaxNameBytes - kRoomForSuffix)
    stem.resize(utf8_prefix(stem.substr(0, rbf::kMaxNameBytes - kRoomForSuffix)));
  constexpr std::array kSuffixes{"_index", "_key", "_pkey", "_fkey"};
  stem += kSuffixes.at(raw(kind));
  std::string name = stem;
  for (int n = 2; is_taken(name); ++n) name = fmt::format("{}{}", stem, n);
  return name;
}

}  // namespace quire::rm
