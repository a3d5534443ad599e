// The functions that a program defines for its own SQL (Database::define_function).
//
// A database's definitions are a list, with the newest first, and none is ever changed or removed.
// So threads read the list without a lock, and a new definition hides an older one of its name.
#pragma once

#include "qe/functions/functions.h"
#include "rbf/record/schema.h"

namespace quire::qe {

// Nothing is known of such a function but its types, so each call may give another result.
struct DefinedFunction : Function, Immovable {
  DefinedFunction(std::string function_name, std::vector<rbf::Column> parameter_types,
                  rbf::Column result_type);
  virtual ~DefinedFunction() = default;

  std::string own_name;  // Function::name is a view of this.
  std::vector<rbf::Column> parameters;
  rbf::Column result;
  std::uint64_t id;  // No other definition in the process has the same, and none has 0.
  const DefinedFunction* previous = nullptr;
};

// A query finds and calls the program's functions through a FunctionHost.
class FunctionHost {
 public:
  // Returns the start of the list, or null if nothing is defined.
  virtual const DefinedFunction* newest_function() const = 0;
  // The arguments have the types of the parameters.
  virtual Datum call(const DefinedFunction& function, const Call& call, Datums args) = 0;

 protected:
  ~FunctionHost() = default;
};

// Returns null if the list has no function of that name, and with that many parameters if a count
// is given.
const DefinedFunction* find_defined(const DefinedFunction* newest, std::string_view name,
                                    std::optional<std::size_t> parameters = {});
// Returns null for one of Quire's own functions.
const DefinedFunction* as_defined(const Function* function);
// Returns a number that changes with every definition.
inline std::uint64_t version_of(const DefinedFunction* newest) {
  return newest == nullptr ? 0 : newest->id;
}

}  // namespace quire::qe
