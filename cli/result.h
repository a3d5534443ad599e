// Prints rows as they come, in the console's format.
#pragma once

#include "cli/console.h"
#include "qe/expr/expression.h"

namespace quire::cli {

class Result : Immovable {
 public:
  Result(Console& console, std::span<const qe::Output> columns);
  Result(Console& console, std::initializer_list<const char*> names);

  void add(Datums row);
  // Adds a row to one of the shell's own listings. Each value is a Datum, text, a bool or an
  // integer.
  template <class... Values>
  void add_row(const Values&... values) {
    add(std::array{datum_of(values)...});
  }
  void finish();

 private:
  struct Cell {
    std::string text;
    std::size_t width;
    bool is_number;
  };

  static Datum datum_of(Datum value) { return value; }
  static Datum datum_of(std::string_view text) { return Datum::of_text(text); }
  template <std::integral T>
  static Datum datum_of(T value) {
    if constexpr (std::same_as<T, bool>) return Datum::of_bool(value);
    return Datum::of_integer(static_cast<std::int64_t>(value));
  }

  void start(std::span<const qe::Output> columns);
  void add_csv(Datums row);
  void add_json(Datums row);
  void add_to_table(Datums row);
  void print_held_rows();

  Console& console_;
  std::vector<std::string> json_keys_;
  std::uint64_t rows_ = 0;
  std::string line_;

  // A table is aligned on its first rows, which are held back for that. Later ones only widen it.
  std::vector<Cell> held_;
  std::size_t held_bytes_ = 0;
  std::vector<std::size_t> widths_;
  bool has_printed_header_ = false;
};

}  // namespace quire::cli
