// The values of a statement's parameters: by position, by name, and as a list.
#include "api/sql/query.h"
#include "base/names.h"
#include "qe/expr/packing.h"

namespace quire {
namespace {

using detail::Access;

struct NamedDatum {
  std::string_view name;
  Datum value;
  bool is_used = false;
};
using NamedDatums = boost::container::small_vector<NamedDatum, 16>;

NamedDatums named_values(const detail::Parameters& given) {
  NamedDatums values;
  for (const detail::NamedParameter& each : given.pairs)
    values.push_back(
        {.name = Access::datum(each.pair[0]).text(), .value = Access::datum(each.pair[1])});
  for (const NamedValue& each : given.named)
    values.push_back({.name = each.column, .value = Access::datum(each.value)});
  for (NamedDatum& each : values) skip(each.name, ":");
  return values;
}

[[noreturn]] void refuse_missing(const sql::Name& parameter, const NamedDatums& values) {
  std::vector<std::string> names;
  for (const NamedDatum& each : values) names.emplace_back(each.name);
  if (parameter.text.empty())
    fail_at(parameter.position, ErrorCode::Invalid,
            "this parameter has no name, and the values are given by name");
  fail_at(parameter.position, ErrorCode::Invalid, "no value is given for :{}{}", parameter.text,
          values.empty() ? "; a program must give it by name" : suggestion(parameter.text, names));
}

detail::DatumList by_name(const detail::Parameters& given, std::span<const sql::Name> parameters) {
  NamedDatums values = named_values(given);
  boost::container::small_vector<Datum, 16> list;
  for (const sql::Name& parameter : parameters) {
    const auto found = std::ranges::find_if(
        values, [&](const NamedDatum& each) { return same_name(each.name, parameter.text); });
    if (found == values.end() || parameter.text.empty()) refuse_missing(parameter, values);
    found->is_used = true;
    list.push_back(found->value);
  }
  for (const NamedDatum& each : values) {
    if (each.is_used) continue;
    const auto is_meant = [&](const sql::Name& parameter) {
      return same_name(parameter.text, each.name);
    };
    if (std::ranges::any_of(parameters, is_meant))
      fail(ErrorCode::Invalid, "the parameter :{} is given twice", each.name);
    fail(ErrorCode::Invalid, "the statement has no parameter :{}", each.name);
  }
  return detail::DatumList(Datums(list.data(), list.size()));
}

}  // namespace

detail::DatumList detail::in_order(const Parameters& given, const sql::Statement& statement) {
  const std::vector<sql::Name>& parameters = statement.parameters;
  const bool has_names = !parameters.empty() && !parameters[0].text.empty();
  if (!has_names && given.pairs.empty() && given.named.empty()) [[likely]]
    return DatumList(given.values);
  // For two question marks, {{"a", 1}} is two values in spare braces.
  if (!has_names && parameters.size() == 2 && given.pairs.size() == 1)
    return DatumList(given.pairs[0].pair);
  return by_name(given, parameters);
}

Value Value::list_of(std::span<const Value> values) {
  return detail::guarded([&] {
    const detail::DatumList items(values);
    if (std::ranges::count(items.get(), Kind::List, &Datum::kind) > 0)
      fail(ErrorCode::WrongType, "a list cannot have another list in it");
    Value list;
    list.tag_ = Tag::List;
    list.string_.resize(qe::packed_size(items.get()));
    if (list.string_.size() > sql::kMaxStatementBytes)
      fail(ErrorCode::Limit, "the list is larger than the limit of 64 MiB");
    qe::pack(items.get(), std::as_writable_bytes(std::span(list.string_)).data());
    return list;
  });
}

}  // namespace quire
