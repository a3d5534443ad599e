// Defines Database::define_function(), and calls the program's functions.
#include "api/sql/query.h"
#include "base/names.h"
#include "sql/parser/parser.h"

namespace quire {
namespace {

struct ProgramFunction final : qe::DefinedFunction {
  using DefinedFunction::DefinedFunction;

  std::function<Value(const Row&)> callable;
  detail::HeadingPtr heading;  // The callable gets its arguments as a row with these columns.
};

// A varchar with no length is text, as it is in SQL.
rbf::Column typed(std::string name, ColumnType type) {
  require_at_most(type.type, rbf::kLastType, "Type");
  if (type.type == Type::Decimal && !rbf::is_decimal_size(type.length, type.scale))
    fail(ErrorCode::Invalid, "{}", rbf::kDecimalSizes);
  const bool is_unlimited = rbf::has_length(type.type) && type.length == 0;
  return {.name = std::move(name),
          .type = is_unlimited ? Type::Text : type.type,
          .length = type.length,
          .scale = static_cast<std::uint8_t>(type.type == Type::Decimal ? type.scale : 0)};
}

}  // namespace

Value detail::with_own_bytes(Value value) {
  return Access::is_view(value) ? Access::value_of(Access::datum(value)) : std::move(value);
}

void Database::add_function(std::string_view name, const std::vector<ColumnType>& parameters,
                            ColumnType result, detail::RowFunction function) {
  if (!pool_) detail::refuse_empty_handle();
  detail::guarded([&] {
    if (sql::name_text(name) != name || is_any(name, {"cast", "exists"}))
      fail(ErrorCode::Invalid, "{} is no name for a function: it must be one word, and no keyword",
           quoted(Datum::of_text(name)));
    const auto has_name = [&](const qe::AggregationName& each) {
      return same_name(each.name, name);
    };
    if (std::ranges::any_of(qe::aggregation_names(), has_name))
      fail(ErrorCode::Exists, "{}() is an aggregate or a window function, and cannot be hidden",
           name);
    if (function.parameters.value_or(parameters.size()) != parameters.size())
      fail(ErrorCode::Invalid, "{}() is given the types of {}, and its callable takes {}", name,
           counted(parameters.size(), "parameter"), function.parameters.value());
    auto heading = std::make_shared<detail::Heading>();
    heading->is_of_arguments = true;
    std::vector<rbf::Column>& columns = heading->definition.schema.columns;
    for (const ColumnType type : parameters)
      columns.push_back(typed(fmt::format("argument {}", columns.size() + 1), type));
    auto defined =
        std::make_unique<ProgramFunction>(std::string(name), columns, typed("the result", result));
    defined->callable = std::move(function.call);
    defined->heading = std::move(heading);
    pool_->engine().define(std::move(defined));
  });
}

const qe::DefinedFunction* detail::OpenStatement::newest_function() const {
  return transaction_.engine().newest_function();
}

Datum detail::OpenStatement::call(const qe::DefinedFunction& function, const qe::Call& call,
                                  Datums args) {
  const auto& own = static_cast<const ProgramFunction&>(function);
  RowState& state = transaction_.new_row();
  const Row row = Access::make<Row>(&state);
  state.set_values(own.heading, args);
  Value result;
  transaction_.call_back([&] { result = own.callable(row); });
  const Datum value = Access::datum(result);
  if (!is_string(value.kind())) return value;
  const Buffer& text = call.start_text();
  call.append_text(value.bytes());
  return {value.kind(), text};
}

}  // namespace quire
