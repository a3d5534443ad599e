// In SQLite any column may hold any value. So a column's type here follows from its declaration
// only if all its values agree. Otherwise it is the narrowest that can take them all, if need be as
// text. The integer 1 and the text '1' are then the same value.
#pragma once

#include "transfer/sqlite/schema.h"

namespace quire::transfer::sqlite {

class TypeSurvey {
 public:
  explicit TypeSurvey(const SourceColumn& column);

  void observe(Datum value);
  // Observes the column's default, after all its rows.
  void observe_default(Datum value);
  bool has_null() const { return has_null_; }
  // Returns true if converted() can turn each value into one of that kind, and keep them apart.
  bool fits(Kind kind) const;

  // Returns a column that has only its type. Sets `notice` if the user should be told of it.
  rbf::Column choose(bool is_in_unique_key, std::string& notice) const;

 private:
  bool has_values() const { return has_integer_ || has_double_ || has_text_ || has_blob_; }
  bool is_declared_money() const;
  bool is_declared_number() const;
  bool fits_declared(Datum value);
  std::string describe_values() const;

  std::string declaration_;
  std::optional<rbf::Column> declared_;  // This is empty if the declaration names no one type.
  std::optional<OwnedDatum> misfit_;     // This is the first value that `declared_` cannot hold.
  std::optional<OwnedDatum> respelt_;    // This is a date or time that Quire prints otherwise.
  bool has_null_ = false;
  bool has_integer_ = false;
  bool has_double_ = false;
  bool has_text_ = false;
  bool has_blob_ = false;
  bool has_large_integer_ = false;  // No double equals it.
  bool has_word_ = false;           // Some text is not a plain integer such as '12'.
};

// Returns a value of the surveyed column as the chosen type is to get it.
Datum converted(Datum value, const rbf::Column& column, std::string& storage);

}  // namespace quire::transfer::sqlite
