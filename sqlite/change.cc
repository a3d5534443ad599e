// Insert, update and delete, a row at a time.
#include <algorithm>
#include <cstring>

#include "sqlite/types/decimals.h"
#include "sqlite/virtual_table.h"

namespace quire::sqlite {
namespace {

Value default_of(const Column& column) {
  if ((column.constraints & DefaultNow) == 0) return column.default_value;
  const auto now = std::chrono::system_clock::now();
  return column.type.type == Type::Date ? Value(std::chrono::floor<std::chrono::days>(now))
                                        : Value(now);
}

// A row on its way in, in place of an old one or of none.
class NewRow {
 public:
  NewRow(sqlite3* db, const Definition& definition, Table& table, std::optional<Row> old,
         std::span<sqlite3_value*> given)
      : db_(db),
        definition_(definition),
        table_(table),
        old_(std::move(old)),
        texts_(definition.columns.size()) {
    std::vector<sqlite3_value*> by_position(texts_.size());
    for (int i = 0; std::cmp_less(i, given.size()); ++i) {
      sqlite3_value* value = given[static_cast<std::size_t>(i)];
      if (i < definition.first_hidden) by_position[definition.position(i)] = value;
      if (i >= definition.first_hidden) require_unset(i, value);
    }
    for (std::size_t i = 0; i < texts_.size(); ++i) add(i, by_position[i]);
  }

  Rid store() { return store_over(old_); }

  // Those in the way go. One that has the same primary key is overwritten, so rows that refer to it
  // stay.
  Rid replace() {
    std::optional<Row> place = old_;
    for (const Definition::Key& key : definition_.indexes) {
      if (!place && key.constraint == PrimaryKey && !needs_id_) place = in_the_way(key);
    }
    for (const Definition::Key& key : definition_.indexes) {
      const std::optional<Row> other = in_the_way(key);
      if (!other) continue;
      has_replaced_ = true;
      if (!place || place->rid() != other->rid()) table_.erase(other->rid());
    }
    return store_over(place && table_.get(place->rid()) ? place : std::nullopt);
  }

  bool has_replaced() const { return has_replaced_; }
  // The positions of the columns that got a default or a generated id.
  const std::vector<std::size_t>& filled() const { return filled_; }

 private:
  // A hidden column can only be read. Some updates pass its old value along.
  void require_unset(int number, sqlite3_value* given) const {
    const Cell cell = read(given, false);
    std::string old_text;
    if (cell.type == SQLITE_NULL ||
        (old_ && cell.bytes == read_as_text(*old_, definition_.position(number), old_text).bytes))
      return;
    const Column& column = definition_.column(number);
    throw Failure(SQLITE_ERROR, format(R"(column "%s" cannot be set; give the text to "%s")",
                                       exact_column_name(column).c_str(), column.name.c_str()));
  }

  // 1e15 is also the result of 1e15 + 0.01, so an update that may have added is refused.
  Value decimal_for_coarse_real(std::size_t position, sqlite3_value* given) const {
    const double real = sqlite3_value_double(given);
    const Column& column = definition_.columns[position];
    if (old_ && sqlite3_value_frombind(given) == 0) {
      const char* sql = sqlite3_sql(running_change(db_));
      if (sql == nullptr || std::strpbrk(sql, "+-") != nullptr) refuse_coarse_real(real, column);
    }
    // Some updates pass the old value along.
    if (old_ && old_->get<std::optional<double>>(position) == real) {
      real_for_decimal(*old_, position, column);  // This throws if the real has rounded that value.
      return old_->get<Decimal>(position);
    }
    if (!has_few_digits(real)) refuse_coarse_real(real, column);
    return real;
  }

  // SQLite gives NULL for a column that an insert leaves out. So a default is used only where NULL
  // cannot be meant.
  void add(std::size_t position, sqlite3_value* given) {
    const Column& column = definition_.columns[position];
    const Type type = column.type.type;
    if (old_ && (given == nullptr || sqlite3_value_nochange(given) != 0)) {
      values_.push_back(stored_value(*old_, position, column, texts_[position]));
      return;
    }
    const bool is_given = given != nullptr;
    Cell cell = is_given ? read(given, is_numeric(type) && type != Type::Decimal) : Cell();
    if (is_text(type) && cell.is_number())
      cell = {.type = SQLITE_TEXT,
              .bytes = texts_[position] = format("%s", sqlite3_value_text(given))};
    if (type == Type::Decimal && cell.type == SQLITE_FLOAT &&
        is_too_coarse(cell.real, column.type)) {
      values_.push_back(decimal_for_coarse_real(position, given));
      return;
    }
    const bool is_required = (column.constraints & NotNull) != 0;
    const bool takes_default = !old_ && cell.type == SQLITE_NULL && (is_required || !is_given);
    values_.push_back(takes_default ? default_at(position) : value_for(column.type, cell));
    const bool is_new_id = takes_default && (column.constraints & GeneratedId) != 0;
    if (is_new_id || (takes_default && !values_.back().is_null())) filled_.push_back(position);
    needs_id_ = needs_id_ || is_new_id;
  }

  Value default_at(std::size_t position) const {
    return definition_.rules[position].has_computed_default
               ? detail::computed_default(table_, position)
               : default_of(definition_.columns[position]);
  }

  Rid store_over(const std::optional<Row>& row) {
    if (!row) return table_.insert(values_);
    table_.update(row->rid(), values_);
    return row->rid();
  }

  std::optional<Row> in_the_way(const Definition::Key& key) const {
    if (key.constraint == NoConstraint) return std::nullopt;
    const std::optional<Rid> rid = detail::find_conflict(table_, values_, key.name);
    return rid ? table_.get(*rid) : std::nullopt;
  }

  sqlite3* db_;
  const Definition& definition_;
  Table& table_;
  std::optional<Row> old_;
  std::vector<std::string> texts_;
  std::vector<Value> values_;
  std::vector<std::size_t> filled_;
  bool has_replaced_ = false;
  bool needs_id_ = false;
};

// SQLite works out "returning" from the values that it passed, so it would show NULL for those that
// Quire filled in. It may therefore only name other columns.
void require_true_returning(sqlite3* db, const Definition& table, const NewRow& row) {
  if (row.filled().empty()) return;
  sqlite3_stmt* statement = running_change(db);
  for (int i = 0; i < sqlite3_column_count(statement); ++i) {
    const char* name = sqlite3_column_name(statement, i);
    const std::size_t position = position_of(table.columns, name == nullptr ? "" : name);
    const bool is_as_given =
        position < table.columns.size() && std::ranges::count(row.filled(), position) == 0;
    // The other result that an insert can have is that of "pragma count_changes".
    if (is_as_given || sqlite3_stricmp(name, "rows inserted") == 0) continue;
    throw Failure(SQLITE_ERROR,
                  format(R"("returning" cannot show the value that Quire gives column "%s"; )"
                         "use last_insert_rowid(), or select the row afterwards",
                         table.columns[row.filled().front()].name.c_str()));
  }
}

// SQLite's code for a broken rule decides what "or ignore" and its like do. They do not cover a
// foreign key, but SQLite would apply them to any constraint's code.
int code_for_broken_rule(Error::Rule rule, int conflict) {
  switch (rule) {
    case Error::Rule::NotNull: return SQLITE_CONSTRAINT_NOTNULL;
    case Error::Rule::Unique: return SQLITE_CONSTRAINT_UNIQUE;
    case Error::Rule::PrimaryKey: return SQLITE_CONSTRAINT_PRIMARYKEY;
    case Error::Rule::Check: return SQLITE_CONSTRAINT_CHECK;
    default:
      return conflict == SQLITE_ABORT || conflict == SQLITE_REPLACE ? SQLITE_CONSTRAINT_FOREIGNKEY
                                                                    : SQLITE_ERROR;
  }
}

// `action` may change several rows.
template <class Action>
Rid all_or_nothing(Transaction& transaction, const Action& action) {
  transaction.savepoint("row");
  try {
    const Rid rid = action();
    transaction.release("row");
    return rid;
  } catch (const Error&) {
    transaction.rollback_to("row");
    transaction.release("row");
    throw;
  }
}

}  // namespace

void VirtualTable::change(std::span<sqlite3_value*> arguments, sqlite3_int64& rowid) {
  Transaction& transaction = directory().transaction();
  has_changed_ = true;
  const Definition& now = *definition(transaction);
  Table table = transaction.table(source_);
  const auto is_null = [&](std::size_t i) {
    return sqlite3_value_type(arguments[i]) == SQLITE_NULL;
  };
  const std::optional<Row> old =
      is_null(0) ? std::nullopt : now.find(table, sqlite3_value_int64(arguments[0]));
  if (!is_null(0) && !old) return;  // A cascade or a replace has taken it.
  if (old && written_rows_->contains(old->rid()))
    throw Failure(SQLITE_ERROR,
                  format(R"("update or replace" gave id %lld to one row of table "%s" before it )"
                         "came to the row that had it; change the ids in two steps",
                         sqlite3_value_int64(arguments[0]), source_.c_str()));
  if (arguments.size() > 1 && (is_null(0) != is_null(1) || sqlite3_value_int64(arguments[0]) !=
                                                               sqlite3_value_int64(arguments[1])))
    throw Failure(SQLITE_ERROR,
                  "the rowid of a Quire table cannot be set; name its column instead");

  const int conflict = sqlite3_vtab_on_conflict(db());
  std::optional<NewRow> row;
  if (arguments.size() > 1) row.emplace(db(), now, table, old, arguments.subspan(2));
  try {
    if (!row) {
      table.erase(old.value().rid());
      return;
    }
    require_true_returning(db(), now, *row);
    const Rid rid = conflict == SQLITE_REPLACE
                        ? all_or_nothing(transaction, [&] { return row->replace(); })
                        : row->store();
    if (!old) rowid = now.rowid_of(table.get(rid).value());
    if (old ? conflict == SQLITE_REPLACE && now.id : has_other_names()) written_rows_->add(rid);
    if (!old && row->has_replaced() && has_other_names()) written_rows_->note_replacement();
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Constraint) throw;
    throw Failure(code_for_broken_rule(error.rule(), conflict), error.what());
  }
}

}  // namespace quire::sqlite
