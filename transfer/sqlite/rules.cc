#include "transfer/sqlite/rules.h"

#include "base/fail.h"
#include "sql/parser/statement.h"
#include "sql/views.h"

namespace quire::transfer::sqlite {
namespace {

// Runs a step, and returns the error if that is about the step itself, and not about the disk.
std::optional<Error> refusal_of(const std::function<void()>& step) {
  try {
    step();
    return std::nullopt;
  } catch (const Error& error) {
    constexpr std::array kOwn{ErrorCode::Invalid,   ErrorCode::NotFound,   ErrorCode::Exists,
                              ErrorCode::WrongType, ErrorCode::Constraint, ErrorCode::Limit};
    if (std::ranges::count(kOwn, error.code()) == 0) throw;
    return error;
  }
}

// Respells a view's select or, if there is a table, one of its expressions. In SQLite, random()
// gives any 64-bit integer, and a name in double quotes is a string if the table has no such
// column. A table's expression here does not name that table.
std::string in_quire_sql(std::string_view text, const SourceTable* table) {
  std::string result;
  std::size_t copied = 0;
  for (sql::Lexer lexer(text); !lexer.at_end();) {
    const sql::Token token = lexer.take();
    std::string replacement;
    if (token.is("random") && lexer.accept("(", ")")) {
      replacement = "cast((random() - 0.5) * 1.8e19 as bigint)";
    } else if (table == nullptr || !token.is_name()) {
      continue;
    } else if (!lexer.accept(".")) {
      const std::string name = token.unquoted();
      if (!token.text.starts_with('"') || table->find(name) != rm::kNoColumn || table->hides(name))
        continue;
      replacement = enquote(name, '\'');
    }
    result.append(text.substr(copied, token.position - copied)).append(replacement);
    copied = token.position + lexer.text_since(token).size();
  }
  return result.append(text.substr(copied));
}

class RuleAdder {
 public:
  explicit RuleAdder(rm::Session& session) : session_(session) {}

  RulesReport run(const Schema& schema) {
    for (const SourceTable& table : schema.tables) {
      if (table.is_internal) continue;
      for (const rm::IndexSpec& index : table.indexes) add_index(table, index);
      for (const SourceColumn& column : table.columns) add_default(table, column);
      for (const rm::CheckDef& check : table.checks) add_check(table, check);
    }
    for (const SourceTable& table : schema.tables) {
      for (const rm::ForeignKeyDef& key : table.foreign_keys) add_foreign_key(table, key);
    }
    add_views(schema);
    return std::move(report_);
  }

 private:
  void leave_out(const SourceTable& table, std::string_view what, std::string_view name,
                 const Error& why) {
    const std::string subject = fmt::format("{} \"{}\"", what, name);
    std::string_view reason = why.what();
    if (skip(reason, subject)) reason.remove_prefix(std::min(reason.find(": "), reason.size()));
    skip(reason, ": ");
    report_.left_out.push_back(fmt::format("in table \"{}\", {}: {}", table.name, subject,
                                           reason.empty() ? why.what() : reason));
  }

  // SQLite lets constraints share a name, and takes any number but 0 for true. So a rule that is
  // refused is tried again without its name, or with `test` compared with 0.
  static std::optional<Error> try_to_add(std::string& name, std::string& test,
                                         const std::function<void()>& add) {
    std::optional<Error> error = refusal_of(add);
    if (error && error->code() == ErrorCode::Exists) {
      name.clear();
      error = refusal_of(add);
    }
    if (!error || error->code() != ErrorCode::WrongType || test.empty()) return error;
    const bool is_negated =
        sql::Lexer(test).peek().is("not") && sql::Lexer(test).peek(2).kind == sql::Token::Kind::End;
    test = is_negated ? std::string(sql::Lexer(test).peek(1).text) + " = 0" : '(' + test + ") <> 0";
    return refusal_of(add) ? error : std::nullopt;
  }

  void add_index(const SourceTable& table, rm::IndexSpec index) {
    const rm::TableDefPtr target = session_.catalog().table(table.name);
    const std::string name = index.name;
    index.keys.resize(index.columns.size());
    index.predicate = in_quire_sql(index.predicate, &table);
    for (std::size_t i = 0; i < index.keys.size(); ++i) {
      index.keys[i].expression = in_quire_sql(index.keys[i].expression, &table);
      const std::optional<std::size_t> column = target->schema.find(index.columns[i]);
      if (!column) continue;
      const rbf::Column& keyed = target->schema.columns[*column];
      if (keyed.kind() != Kind::Text) index.keys[i].collation.reset();
      if (index.kind != rm::IndexKind::PrimaryKey || keyed.not_null) continue;
      index.kind = rm::IndexKind::Unique;
      report_.notices.push_back(fmt::format(
          "table \"{}\": its primary key has a NULL, and so is a unique index", table.name));
    }
    const auto add = [&] { rm::create_index(session_, table.name, index); };
    std::optional<Error> error = try_to_add(index.name, index.predicate, add);
    if (error && error->code() == ErrorCode::Constraint && ignore_only_ascii_case(*target, index) &&
        !refusal_of(add)) {
      report_.notices.push_back(
          fmt::format("{}; nocase knows all of Unicode here, so that index is on lower() instead",
                      error->what()));
    } else if (error) {
      leave_out(table, index.is_constraint ? "the key" : "the index",
                name.empty() ? join(index.columns) : name, *error);
    }
  }

  // Returns false if the index has no column that ignores case.
  static bool ignore_only_ascii_case(const rm::TableDef& table, rm::IndexSpec& index) {
    bool has_any = false;
    for (std::size_t i = 0; i < index.keys.size(); ++i) {
      rm::KeySpec& key = index.keys[i];
      const std::optional<std::size_t> column = table.schema.find(index.columns[i]);
      if (!column ||
          key.collation.value_or(table.schema.columns[*column].collation) != rbf::Collation::NoCase)
        continue;
      key = {.expression = "lower(" + enquote(index.columns[i], '"') + ')',
             .descending = key.descending};
      index.kind = rm::IndexKind::Unique;
      has_any = true;
    }
    return has_any;
  }

  // The constants came with the columns, and left no text here.
  void add_default(const SourceTable& table, const SourceColumn& column) {
    if (column.default_text.empty()) return;
    rbf::Column wanted{.name = column.name,
                       .default_kind = rbf::Default::Expression,
                       .default_expression = in_quire_sql(column.default_text, &table)};
    if (is_any(column.default_text, {"current_date", "current_timestamp"})) {
      const rm::TableDefPtr target = session_.catalog().table(table.name);
      const bool is_date = target->schema.columns[target->column(column.name)].type == Type::Date;
      wanted.default_kind = is_date || same_name(column.default_text, "current_date")
                                ? rbf::Default::CurrentDate
                                : rbf::Default::CurrentTimestamp;
      wanted.default_expression.clear();
    }
    if (const auto error =
            refusal_of([&] { rm::set_column_default(session_, table.name, wanted); }))
      leave_out(table, "the default of", column.name, *error);
  }

  void add_check(const SourceTable& table, rm::CheckDef check) {
    const std::string name = check.name.empty() ? check.text : check.name;
    check.text = in_quire_sql(check.text, &table);
    if (const auto error = try_to_add(check.name, check.text, [&] {
          rm::add_to_table(session_, {.name = table.name, .checks = {check}});
        }))
      leave_out(table, "the check", name, *error);
  }

  void add_foreign_key(const SourceTable& table, rm::ForeignKeyDef key) {
    std::string no_test;
    const auto error = try_to_add(key.name, no_test, [&] {
      rm::add_to_table(session_, {.name = table.name, .foreign_keys = {key}});
    });
    if (!error) return;
    if (key.name.empty()) key.name = join(key.columns);
    const bool is_broken =
        error->code() == ErrorCode::Constraint && !refusal_of([&] { count_orphans(table, key); });
    if (!is_broken) leave_out(table, "the foreign key", key.name, *error);
  }

  void count_orphans(const SourceTable& table, const rm::ForeignKeyDef& key) {
    constexpr std::size_t kShown = 5;
    const rm::ResolvedForeignKey resolved(session_.catalog(), session_.catalog().table(table.name),
                                          key);
    std::uint64_t count = 0;
    std::vector<std::string> shown;
    resolved.for_each_key(session_, [&](const rm::KeyValues& values) {
      if (!resolved.has_parent(session_, values) && ++count <= kShown)
        shown.push_back(resolved.child().table->describe_key(resolved.child().columns,
                                                             {values.data(), values.size()}));
    });
    report_.broken_keys.push_back(fmt::format("in table \"{}\", {} no parent in \"{}\": {}{}",
                                              table.name, counted(count, "row has", "rows have"),
                                              key.parent, join(shown, "; "),
                                              count > kShown ? "; ..." : ""));
  }

  std::optional<Error> try_view(const sql::CreateView& create) {
    const auto add = [&] {
      sql::create_view(session_, create);
      for (const auto& [name, columns] : session_.catalog().view(create.name.text)->reads) {
        if (const rm::TableDefPtr table = session_.catalog().find(name);
            table && table->is_system())
          fail(ErrorCode::NotFound, "it reads \"{}\", which has another name here", table->name);
      }
    };
    return refusal_of([&] { session_.atomically(add); });
  }

  // If the error is about a name in double quotes that SQLite takes for a string, this makes it
  // one.
  static bool mend_string(std::string& select, const Error& error, const Schema& schema) {
    if (error.code() != ErrorCode::NotFound ||
        error.position().value_or(select.size()) >= select.size())
      return false;
    const std::size_t position = error.position().value_or(0);
    const sql::Lexer lexer(std::string_view(select).substr(position));
    const std::string name = lexer.peek().unquoted();
    if (lexer.peek().kind != sql::Token::Kind::QuotedName || select[position] != '"' ||
        std::ranges::any_of(schema.tables, [&](const SourceTable& table) {
          return table.hides(name) || table.find(name) != rm::kNoColumn;
        }))
      return false;
    select.replace(position, lexer.peek().text.size(), enquote(name, '\''));
    return true;
  }

  // A view may read a later one, so those that fail are tried again for as long as any succeeds.
  void add_views(const Schema& schema) {
    std::vector<SourceView> views = schema.views;
    std::vector<std::string> failures;
    const auto is_made = [&](const SourceView& view) {
      sql::CreateView create{
          .name = {view.name}, .columns = {}, .text = in_quire_sql(view.select, nullptr)};
      for (const std::string& column : view.columns) create.columns.push_back({column});
      const std::optional<Error> first = try_view(create);
      std::optional<Error> error = first;
      while (error && mend_string(create.text, *error, schema)) error = try_view(create);
      if (error && first)
        failures.push_back(
            fmt::format("the view \"{}\": {}", view.name,
                        (error->code() == ErrorCode::Invalid ? first : error)->what()));
      return !error;
    };
    do {
      failures.clear();
    } while (std::erase_if(views, is_made) > 0);
    std::ranges::move(failures, std::back_inserter(report_.left_out));
  }

  rm::Session& session_;
  RulesReport report_;
};

}  // namespace

RulesReport add_rules(rm::Session& session, const Schema& schema) {
  return RuleAdder(session).run(schema);
}

}  // namespace quire::transfer::sqlite
