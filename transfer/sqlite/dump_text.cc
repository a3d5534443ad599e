// Reads a dump without SQLite's library, which is faster than to have the library run it.
#include "base/fail.h"
#include "transfer/sqlite/script.h"
#include "transfer/sqlite/source.h"

namespace quire::transfer::sqlite {
namespace {

class DumpText final : public Source {
 public:
  explicit DumpText(const InputFile& file) : file_(file) {}

  void survey(Schema& schema, const RowVisitor& visit) override {
    schema.define("create table sqlite_sequence (name, seq)");
    read(schema, visit, true);
  }
  void read_again(Schema& schema, const RowVisitor& visit) override { read(schema, visit, false); }

 private:
  void read(Schema& schema, const RowVisitor& visit, bool defines) {
    StatementReader reader(file_);
    bool is_in_transaction = false;
    for (std::string_view statement; !(statement = reader.next()).empty();) {
      sql::Lexer lexer(statement);
      if (lexer.accept("insert", "into")) {
        read_insert(lexer, schema, visit, defines);
      } else if (lexer.peek().is("create")) {
        if (defines) define(schema, statement);
      } else if (lexer.peek().is_any({"begin", "commit"})) {
        is_in_transaction = lexer.peek().is("begin");
      } else if (!changes_nothing(lexer)) {
        throw NotADump();
      }
    }
    if (is_in_transaction) throw NotADump();
  }

  // A dump may create SQLite's own tables, and empties those before it fills them.
  static bool changes_nothing(sql::Lexer& lexer) {
    return lexer.at_end() || lexer.peek().is_any({";", "pragma", "analyze"}) ||
           (lexer.accept("delete", "from") && is_internal(lexer.peek().unquoted()) &&
            lexer.peek(1).is(";"));
  }
  static bool is_internal(std::string_view table) {
    return same_name(table.substr(0, 7), "sqlite_");
  }

  static void define(Schema& schema, std::string_view statement) {
    const sql::Lexer lexer(statement);
    if (is_internal(lexer.peek(2).unquoted()) ||
        (lexer.peek(2).is("if") && is_internal(lexer.peek(5).unquoted())))
      return;
    try {
      schema.define(statement);
    } catch (const Error&) {
      throw NotADump();
    }
  }

  void read_insert(sql::Lexer& lexer, Schema& schema, const RowVisitor& visit, bool defines) {
    if (table_ == nullptr || lexer.peek().text != spelling_) {
      spelling_ = lexer.peek().text;
      table_ = schema.find(lexer.peek().unquoted());
    }
    const sql::Token name = lexer.take();
    if (table_ == nullptr) {
      if (!is_internal(name.unquoted())) throw NotADump();
      if (defines && is_any(name.unquoted(), {"sqlite_master", "sqlite_schema"}))
        define_virtual_table(lexer, schema);
      return;
    }
    // SQLite might store other rows than these. A dump has its triggers after all its rows.
    if (defines && (schema.has_trigger || table_->resolves_conflicts)) throw NotADump();
    if (lexer.accept("(")) require_all_columns(lexer);
    if (!lexer.accept("values")) throw NotADump();
    do {
      read_row(lexer, table_->columns.size());
      // A dump's values have their columns' affinities already, apart from a whole double.
      for (std::size_t i = 0; i < row_.size(); ++i) {
        const Datum stored = with_affinity(row_[i], table_->columns[i].affinity, unused_);
        if (is_number(stored.kind()) != is_number(row_[i].kind())) throw NotADump();
        row_[i] = stored;
      }
      visit(*table_, row_);
    } while (lexer.accept(","));
    if (!lexer.accept(";")) throw NotADump();
  }

  void require_all_columns(sql::Lexer& lexer) const {
    for (const SourceColumn& column : table_->columns) {
      if (!same_name(lexer.take().unquoted(), column.name) ||
          !lexer.accept(&column == &table_->columns.back() ? ")" : ","))
        throw NotADump();
    }
  }

  void read_row(sql::Lexer& lexer, std::size_t width) {
    row_.resize(width);
    texts_.resize(std::max(texts_.size(), width));
    for (std::size_t i = 0; i < width; ++i) {
      const std::optional<Datum> value =
          lexer.accept(i == 0 ? "(" : ",") ? accept_literal(lexer, texts_[i]) : std::nullopt;
      if (!value) throw NotADump();
      row_[i] = *value;
    }
    if (!lexer.accept(")")) throw NotADump();
  }

  // A dump puts a virtual table straight into SQLite's catalog, whose fifth column is the
  // statement.
  void define_virtual_table(sql::Lexer& lexer, Schema& schema) {
    constexpr std::size_t kCatalogColumns = 5;
    while (!lexer.at_end() && !lexer.take().is("values")) continue;
    read_row(lexer, kCatalogColumns);
    define(schema, row_.back().text());
  }

  const InputFile& file_;
  // These are the table of the last insert, and how that spelt its name.
  const SourceTable* table_ = nullptr;
  std::string spelling_;
  std::vector<Datum> row_;
  std::vector<std::string> texts_;
  std::string unused_;
};

}  // namespace

std::unique_ptr<Source> open_dump(const InputFile& file) {
  return std::make_unique<DumpText>(file);
}

}  // namespace quire::transfer::sqlite
