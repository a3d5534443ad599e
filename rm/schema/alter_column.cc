// The part of ddl.h that changes a column's type, its `not null` or its default.
#include "base/fail.h"
#include "rm/schema/alteration.h"

namespace quire::rm {
namespace {

// A Conversion gives values another type, if that changes nothing but their form.
class Conversion {
 public:
  Conversion(const rbf::Column& target, rbf::TextRules rules) : target_(target), rules_(rules) {}

  // The result lasts until the next call.
  Datum operator()(Datum value) {
    if (value.is_null()) return rbf::conform(value, target_, rules_);
    const bool is_text = value.kind() == Kind::Text;
    if (rbf::is_rounded(is_text ? rbf::adapt(value, decimal_kind(0)) : value, target_))
      fail(ErrorCode::WrongType, "column \"{}\" is {}, and {} would be rounded; say how with using",
           target_.name, rbf::type_of(target_), quoted(value));
    return rbf::conform(in_new_form(value), target_, rules_);
  }

 private:
  Datum in_new_form(Datum value) {
    const Kind kind = target_.kind();
    if (is_string(kind))
      return is_string(value.kind()) ? Datum(kind, value.bytes())
                                     : Datum::of_text(text_ = to_text(value));
    if (value.kind() == Kind::Bool && is_number(kind)) return Datum::of_integer(value.integer());
    const Datum read =
        value.kind() == Kind::Text ? from_text(value.text(), kind, storage_) : Datum();
    return read.is_null() ? value : read;
  }

  const rbf::Column& target_;
  rbf::TextRules rules_;
  std::string text_;
  Buffer storage_;
};

// Returns the column with the wanted type, and with its default converted to that.
rbf::Column with_type_of(const rbf::Column& wanted, Session& session, const TableDef& table,
                         rbf::Column column) {
  const OwnedDatum old_default = std::exchange(column.default_constant, {});
  column.type = wanted.type;
  column.length = wanted.length;
  column.scale = wanted.scale;
  column.collation = wanted.collation;
  normalize_column(session, table, column);
  if (old_default.get().is_null()) return column;
  try {
    column.default_constant = Conversion(column, session.options().text_rules)(old_default.get());
  } catch (const Error& error) {
    table.refuse(error.code(),
                 fmt::format("the default does not fit, so drop it first: {}", error.what()));
  }
  return column;
}

// An index keeps a collation that it named for itself, and otherwise follows the column.
void replace_column(TableDef& table, std::size_t position, rbf::Column column) {
  rbf::Column& old = table.schema.columns[position];
  for (IndexDef& index : table.indexes) {
    for (std::size_t i = 0; i < index.columns.size(); ++i) {
      rbf::Collation& collation = index.options[i].collation;
      if (index.columns[i] == position &&
          (collation == old.collation || column.kind() != Kind::Text))
        collation = column.collation;
    }
  }
  column.field = old.field;
  column.backfill.reset();
  old = std::move(column);
}

// New values may break a check or a foreign key that the old ones kept.
void require_constraints_hold(Alteration& alteration, std::size_t column) {
  Session& session = alteration.rows().session();
  alteration.index_foreign_keys();
  const TableDefPtr table = alteration.table();
  for (std::size_t i = 0; i < table->checks.size(); ++i) {
    if (std::ranges::count(compile_check(session, *table, table->checks[i])->columns, column) > 0)
      alteration.rows().require_check_holds(i);
  }
  for (const ResolvedForeignKey& key : ResolvedForeignKey::from(session.catalog(), table)) {
    if (std::ranges::count(key.child().columns, column) > 0) key.require_all_parents(session);
  }
  for (const ResolvedForeignKey& key : ResolvedForeignKey::to(session.catalog(), table->name)) {
    if (std::ranges::count(key.parent().columns, column) > 0) key.require_all_parents(session);
  }
}

void require_no_nulls(Table& table, std::size_t position) {
  const rbf::Column& column = table.schema().columns[position];
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next(); table.session().tick("checking", ++rows)) {
    if (!scan.record().is_null(column)) continue;
    std::vector<Datum> row;
    scan.record().get_all(table.schema(), row);
    table.definition().refuse({Error::Rule::NotNull, column.name,
                               fmt::format("column \"{}\" is NULL in {}", column.name,
                                           table.definition().describe_row(row, {}))});
  }
}

// The next id follows the greatest that the column has now, or had while it was generated before.
void start_generating_ids(Table& table) {
  const rbf::Column& column = table.schema().columns[table.definition().generated_column()];
  if (!column.not_null)
    refuse_column(table.definition(), column, ErrorCode::Invalid,
                  "to have generated ids, it must first be set not null");
  std::int64_t greatest = table.last_id();
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next(); table.session().tick("reading", ++rows))
    greatest = std::max(greatest, scan.record().get(column).integer());
  table.heap().set_counter(greatest);
}

void require_may_be_null(const TableDef& table, std::size_t position) {
  const IndexDef* key = table.primary_key();
  const bool is_in_key = key != nullptr && std::ranges::count(key->columns, position) > 0;
  if (is_in_key || position == table.generated_column())
    refuse_column(table, table.schema.columns[position], ErrorCode::Constraint,
                  is_in_key
                      ? "it is in the primary key, and so cannot be NULL"
                      : "it has generated ids, and so cannot be NULL; drop its default first");
}

}  // namespace

void set_column_type(Session& session, std::string_view table, const rbf::Column& wanted,
                     std::string_view expression) {
  alter_table(session, table, [&](Alteration& alteration) {
    const TableDefPtr before = alteration.table();
    const std::size_t position = before->column(wanted.name);
    require_unsought(session, before->name, wanted.name);
    const rbf::Column column =
        with_type_of(wanted, session, *before, before->schema.columns[position]);
    const RowExpressionPtr formula =
        expression.empty()
            ? nullptr
            : compiler_for(session, *before)
                  .compile(session, *before,
                           {.text = expression, .owner = "using", .target = &column});
    Conversion convert(column, session.options().text_rules);
    std::int64_t greatest = 0;
    const auto convert_row = [&](std::span<Datum> row) {
      try {
        row[position] = convert(formula ? formula->evaluate(row) : row[position]);
      } catch (const Error& error) {
        before->refuse(reworded(error, fmt::format("{} does not fit: {}",
                                                   before->describe_row(row, {}), error.what())));
      }
      if (column.default_kind == rbf::Default::NextId)
        greatest = std::max(greatest, row[position].integer());
    };
    alteration.rewrite([&](TableDef& after) { replace_column(after, position, column); },
                       convert_row);
    if (greatest > 0 && greatest > alteration.rows().last_id())
      alteration.rows().heap().set_counter(greatest);
    require_constraints_hold(alteration, position);
  });
}

// The key of a column that may be NULL starts with a byte that says whether it is (ix/key.h). So
// the column's indexes are built anew.
void set_column_not_null(Session& session, std::string_view table, const rbf::Column& wanted) {
  alter_table(session, table, [&](Alteration& alteration) {
    const TableDefPtr before = alteration.table();
    const std::size_t position = before->column(wanted.name);
    if (before->schema.columns[position].not_null == wanted.not_null) return;
    if (wanted.not_null) {
      require_no_nulls(alteration.rows(), position);
    } else {
      require_may_be_null(*before, position);
    }
    alteration.edit([&](TableDef& after) {
      after.schema.columns[position].not_null = wanted.not_null;
      for (const ForeignKeyDef& key : after.foreign_keys) require_possible_actions(after, key);
    });
    for (std::size_t i = 0; i < before->indexes.size(); ++i) {
      if (std::ranges::count(before->indexes[i].columns, position) > 0) alteration.rebuild_index(i);
    }
  });
}

// Rows that are older than the column keep the value that they have read so far.
void set_column_default(Session& session, std::string_view table, const rbf::Column& wanted) {
  alter_table(session, table, [&](Alteration& alteration) {
    alteration.edit([&](TableDef& after) {
      rbf::Column& column = after.schema.columns[after.column(wanted.name)];
      column.default_kind = wanted.default_kind;
      column.default_constant = wanted.default_constant;
      column.default_expression = wanted.default_expression;
      normalize_column(session, after, column);
    });
    if (wanted.default_kind == rbf::Default::NextId) start_generating_ids(alteration.rows());
  });
}

}  // namespace quire::rm
