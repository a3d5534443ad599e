// In SQLite any column may hold any value. So a column's type here follows from its declaration
// only if all its values agree. Otherwise it is the narrowest that holds them all.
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
  // Returns true if converted() can give all the values that kind, and keep different ones apart.
  bool fits(Kind kind) const;

  // Returns a column that has only its type. Sets `notice` if the user should be told of it.
  rbf::Column choose(std::string& notice) const;

 private:
  bool has_values() const { return has_integer_ || has_double_ || has_text_ || has_blob_; }
  bool is_declared_number() const;
  bool fits_declared(Datum value);
  std::string describe_values() const;

  std::string declaration_;
  std::optional<rbf::Column> declared_;  // This is empty if the declaration names no one type.
  std::optional<OwnedDatum> misfit_;     // This is the first value that `declared_` cannot hold.
  std::optional<OwnedDatum> respelt_;    // This is the first time that will be printed differently.
  bool has_null_ = false;
  bool has_integer_ = false;
  bool has_double_ = false;
  bool has_text_ = false;
  bool has_blob_ = false;
  bool has_large_integer_ = false;  // No double equals it.
  bool has_word_ = false;           // This is any text but an integer as that prints.
};

// Returns a value of the surveyed column as the chosen type is to get it.
Datum converted(Datum value, const rbf::Column& column, std::string& storage);

}  // namespace quire::transfer::sqlite
