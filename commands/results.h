// What a command gives as it runs: tables, text and notices.
#pragma once

#include "api/state.h"
#include "quire/command.h"
#include "transfer/output.h"

namespace quire::commands {

class Results final : public transfer::Output {
 public:
  using Writer = std::function<void(std::string_view)>;

  // Without a writer, the text is kept in the result.
  Results(detail::TransactionState& transaction, const Writer& writer)
      : transaction_(transaction), writer_(writer) {}

  detail::TransactionState& transaction() const { return transaction_; }

  void write(std::string_view text) override;
  void notice(std::string_view text) override { transaction_.session().notice(text); }
  void add(Rows table) { result_.tables.push_back(std::move(table)); }
  void count_changed_rows(std::uint64_t rows) { result_.rows_changed = rows; }

  Command::Result take() { return std::move(result_); }

 private:
  detail::TransactionState& transaction_;
  const Writer& writer_;
  Command::Result result_;
};

// A Listing is a table that a command makes by itself, such as that of `show tables`. It is held in
// memory. A column has the type of its values, or is text if they are all NULL.
class Listing : Immovable {
 public:
  Listing(Results& results, std::initializer_list<const char*> names);

  // Each value is a Datum, text, a bool or an integer.
  template <class... Values>
  void add_row(const Values&... values) {
    add(std::array{datum_of(values)...});
  }
  // Adds the table to the results.
  void finish();

 private:
  static Datum datum_of(Datum value) { return value; }
  static Datum datum_of(std::string_view text) { return Datum::of_text(text); }
  template <std::integral T>
  static Datum datum_of(T value) {
    if constexpr (std::same_as<T, bool>) return Datum::of_bool(value);
    return Datum::of_integer(static_cast<std::int64_t>(value));
  }

  void add(Datums row);

  Results& results_;
  std::vector<qe::Output> columns_;
  Buffer packed_rows_;
};

}  // namespace quire::commands
