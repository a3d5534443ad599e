#include "qe/functions/defined_function.h"

#include <boost/container/small_vector.hpp>

#include "base/names.h"
#include "base/text.h"
#include "qe/run.h"

namespace quire::qe {
namespace {

// Any error of the program's gets the place of the call.
Datum call_defined(const Call& call, Datums args) {
  const auto& function = static_cast<const DefinedFunction&>(*call.expr.function);
  const auto conformed = [](Datum value, const rbf::Column& type) {
    try {
      return rbf::conform(value, type, rbf::TextRules::Strict);
    } catch (const Error& error) {
      // The message starts with the column, and here there is none.
      std::string_view cause = error.what();
      if (!skip(cause, fmt::format("column \"{}\"", type.name))) throw;
      fail(error.code(), "{}{}", type.name, cause);
    }
  };
  check_cancellation();
  try {
    boost::container::small_vector<Datum, 4> values;
    for (const rbf::Column& type : function.parameters)
      values.push_back(conformed(args[values.size()], type));
    FunctionHost& host = *call.run().options().host;
    return conformed(host.call(function, call, {values.data(), values.size()}), function.result);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    const auto* own = dynamic_cast<const Error*>(&error);
    const ErrorCode code = own != nullptr ? own->code() : ErrorCode::Invalid;
    if (code == ErrorCode::Cancelled) throw;
    fail_at(call.expr.position, code, "in {}(): {}", function.name, error.what());
  }
}

std::uint64_t next_function_id() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

}  // namespace

DefinedFunction::DefinedFunction(std::string function_name,
                                 std::vector<rbf::Column> parameter_types, rbf::Column result_type)
    : Function{.name = "",
               .min_arguments = parameter_types.size(),
               .max_arguments = parameter_types.size(),
               .takes = {Takes::Comparable, Takes::Comparable, Takes::Comparable},
               .gives = result_type.kind(),
               .compute = call_defined,
               .nulls = Nulls::ArePassed,
               .results = Results::Vary},
      own_name(std::move(function_name)),
      parameters(std::move(parameter_types)),
      result(std::move(result_type)),
      id(next_function_id()) {
  name = own_name;
}

const DefinedFunction* find_defined(const DefinedFunction* newest, std::string_view name,
                                    std::optional<std::size_t> parameters) {
  for (const DefinedFunction* each = newest; each != nullptr; each = each->previous) {
    if (same_name(each->name, name) && (!parameters || parameters == each->parameters.size()))
      return each;
  }
  return nullptr;
}

const DefinedFunction* as_defined(const Function* function) {
  return function->compute == call_defined ? static_cast<const DefinedFunction*>(function)
                                           : nullptr;
}

}  // namespace quire::qe
