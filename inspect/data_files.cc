#include "inspect/data_files.h"

#include <cmath>

#include "base/names.h"
#include "base/scope_exit.h"
#include "base/utf8.h"
#include "rm/schema/maintenance.h"

namespace quire::inspect {
namespace {

// A TypeGuess looks at values of one of the course's three types. An int and a real have four
// bytes each. Read as a real, an int below 2^27 in size is either tiny or no number at all.
class TypeGuess {
 public:
  void add(Bytes value) {
    const std::string_view text = text_of(value);
    has_four_bytes_ = has_four_bytes_ && value.size() == sizeof(float);
    is_readable_ = is_readable_ && is_utf8(text) &&
                   std::ranges::none_of(text, [](unsigned char c) { return c < ' '; });
    if (!has_four_bytes_ || load<std::int32_t>(value.data()) == 0) return;
    const float size = std::abs(load<float>(value.data()));
    ++(size > 1e-12F && size < 1e12F ? reals_ : ints_);
  }
  Type type() const {
    if (!has_four_bytes_ || is_readable_) return Type::Text;
    return reals_ > 0 && ints_ == 0 ? Type::Real : Type::Int;
  }

 private:
  bool has_four_bytes_ = true;
  bool is_readable_ = true;
  std::uint64_t reals_ = 0;
  std::uint64_t ints_ = 0;
};

rbf::Schema guess_schema(rm::Session& session, rbf::FileAccess& file) {
  std::vector<TypeGuess> fields;
  std::uint64_t records = 0;
  for (rbf::HeapScan scan{rbf::HeapFile(file)}; scan.next();
       session.tick("inspecting", ++records)) {
    const rbf::RecordView record = scan.record().moved_to(scan.record().bytes());
    fields.resize(std::max(fields.size(), std::min(record.version(), rbf::kMaxColumns)));
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (const rbf::RecordView::Extent at = record.extent(i); !at.is_null)
        fields[i].add(record.value(at));
    }
  }
  rbf::Schema schema;
  for (const TypeGuess& field : fields)
    schema.add({.name = fmt::format("field {}", schema.columns.size() + 1), .type = field.type()});
  return schema;
}

// This serves a tree that an earlier release made. Its keys of four bytes may also be reals.
Type guess_key_type(const ix::BTree& tree) {
  for (ix::Cursor cursor(tree, {}); cursor.next();) {
    if (cursor.key().size() != sizeof(std::int32_t)) return Type::Text;
  }
  return Type::Int;
}

}  // namespace

const std::string& DataFile::name() const {
  if (index_ != nullptr) return index_->name;
  return table_ ? table_->name : pages_->file().name();
}

std::string_view DataFile::kind() const {
  if (table_) return is_tree() ? "index" : "table";
  return is_tree() ? "index file" : is_heap() ? "record file" : "paged file";
}

rbf::Schema DataFile::schema() const {
  if (table_) return table_->schema;
  const Setting uncounted(pages_->own_counters(), pages_->own_counters());
  return guess_schema(*session_, *pages_);
}

std::vector<ix::KeyPart> DataFile::key_parts() const {
  if (table_) return table_->key_parts(*index_);
  const Setting uncounted(pages_->own_counters(), pages_->own_counters());
  const ix::BTree tree(*pages_);
  const std::optional<Type> type = tree.key_type();
  return {{.type = type ? *type : guess_key_type(tree), .nullable = false}};
}

bool DataFile::has_guessed_types() const {
  if (table_ || pages_->page_count() == 0) return false;
  return is_heap() || (is_tree() && !ix::BTree(*pages_).key_type());
}

std::vector<DataFile> files_of(rm::Session& session, const rm::TableDefPtr& table) {
  std::vector<DataFile> files{{session, session.table(table)->heap().file(), table}};
  for (const rm::IndexDef& index : table->indexes)
    files.push_back(file_of(session, {.table = table, .index = &index}));
  return files;
}

// The table itself is not opened, since it may be the damaged one.
DataFile file_of(rm::Session& session, const rm::Catalog::IndexRef& index) {
  return {session, rm::open_tree(session.transaction(), *index.index).file(), index.table,
          index.index};
}

void for_each_course_file(rm::Session& session, const std::function<void(const DataFile&)>& visit,
                          const std::function<void(const Error&)>& on_damage) {
  std::vector<rbf::FileId> files;
  try {
    files = rm::files_outside_catalog(session);
  } catch (const SystemError& error) {
    // A directory may allow its files to be read but not listed, and then none are known.
    if (!is_lack_of_permission(error.number())) throw;
  }
  for (const rbf::FileId file : files) {
    try {
      visit(DataFile(session, rm::open_by_kind(session, file)));
    } catch (const Error& error) {
      if (!is_damage(error)) throw;
      on_damage(error);
    }
  }
}

DataFile file_named(rm::Session& session, const std::string& name) {
  for (const rm::TableDefPtr& table : session.catalog().tables()) {
    if (table->file_name == name) return {session, session.table(table)->heap().file(), table};
    for (const rm::IndexDef& index : table->indexes) {
      if (index.file_name == name) return file_of(session, {.table = table, .index = &index});
    }
  }
  const std::vector<rbf::FileId> found =
      session.transaction().find_removable([&](std::string_view other) { return other != name; });
  if (!found.empty()) return {session, rm::open_by_kind(session, found[0])};
  rbf::Disk& disk = session.pager().disk();
  if (rbf::is_file_name(name) && disk.exists(name))
    fail(ErrorCode::Invalid, "{} is no data file of this database, and was not made by createFile",
         disk.path_of(name));
  fail(ErrorCode::NotFound, "there is no file \"{}\" in {}{}{}", name, disk.path(),
       name.find('/') == std::string::npos ? "" : "; give its name alone, without a folder",
       suggestion(name, disk.list()));
}

OwnerNames::OwnerNames(const rm::Catalog& catalog) {
  for (const rm::TableDefPtr& table : catalog.tables()) {
    by_file_[table->file_name] = table->name;
    for (const rm::IndexDef& index : table->indexes) by_file_[index.file_name] = index.name;
  }
}

std::string OwnerNames::of(const std::string& file_name) const {
  const auto found = by_file_.find(file_name);
  return found == by_file_.end() ? file_name : found->second;
}

}  // namespace quire::inspect
