#include "sql/types/collation.h"

#include "base/names.h"
#include "base/unicode/case_folding.h"
#include "sql/types/types.h"

namespace quire::sql {
namespace {

using rbf::Collation;

Datum fold_case(const qe::Call& call, Datums args) {
  Buffer& folded = call.start_text();
  append_folded(args[0].text(), Folding::Full, folded);
  return {Kind::Text, folded};
}

// The least of several texts is found by their foldings, but must be given as it was written. So
// each becomes a blob of both: the folding as a key has it (ix/key.h), and then the text itself.
constexpr std::array kBothParts{ix::KeyPart{.type = Type::Text, .nullable = false, .last = false},
                                ix::KeyPart{.type = Type::Text, .nullable = false, .last = true}};

Datum join_parts(const qe::Call& call, Datums args) {
  Buffer folded;
  append_folded(args[0].text(), Folding::Full, folded);
  Buffer& both = call.start_text();
  ix::append_key(both, {Kind::Text, folded}, kBothParts[0]);
  ix::append_key(both, args[0], kBothParts[1]);
  return Datum::of_blob(both);
}

Datum second_part(const qe::Call& call, Datums args) {
  Buffer storage;
  Buffer& text = call.start_text();
  text.append(ix::decode_key(args[0].bytes(), kBothParts, storage)[1].bytes());
  return {Kind::Text, text};
}

// SQL cannot call these three. Only a plan shows their names.
constexpr qe::Function kFold{"nocase", 1, 1, {qe::Function::Takes::Text}, Kind::Text, fold_case};
constexpr qe::Function kJoinParts{"nocase_first", 1,         1, {qe::Function::Takes::Text},
                                  Kind::Blob,     join_parts};
constexpr qe::Function kSecondPart{"",         1,          1, {qe::Function::Takes::String},
                                   Kind::Text, second_part};

Expr call_of(const qe::Function& function, Expr argument) {
  Expr call = Expr::around(Op::Call, std::move(argument), function.gives.kind);
  call.function = &function;
  return call;
}

// Returns nothing unless the value is a column, or a cast of one.
std::optional<Collation> declared_collation(const Expr& value) {
  if (value.kind != Kind::Text) return std::nullopt;
  if (value.op == Op::Cast) return declared_collation(value.args[0]);
  return value.declared ? std::optional(value.declared->collation) : std::nullopt;
}

std::vector<Expr*> addresses_of(std::span<Expr> values) {
  std::vector<Expr*> addresses;
  for (Expr& value : values) addresses.push_back(&value);
  return addresses;
}

// "nullif(a, b)" must give a itself, and so becomes "case when a = b then null else a end".
void spell_out_nullif(Expr& call, Arguments& arguments) {
  Expr test = Expr::comparing(call.args[0], Compare::Equal, std::move(call.args[1]));
  apply_collations(test, arguments);
  call.op = Op::Case;
  call.function = nullptr;
  call.args = {std::move(test), Expr(), std::move(call.args[0])};
}

void apply_to_call(Expr& call, Arguments& arguments) {
  const std::string_view name = call.function->name;
  if (qe::as_defined(call.function) != nullptr ||
      !is_any(name, {"nullif", "greatest", "least", "max", "min"}) ||
      common_collation(addresses_of(call.args)) != Collation::NoCase)
    return;
  if (name == "nullif") {
    spell_out_nullif(call, arguments);
    return;
  }
  for (Expr& arg : call.args) arg = call_of(kJoinParts, std::move(arg));
  call.kind = Kind::Blob;
  take_original_text(call);
}

}  // namespace

Collation common_collation(std::span<const Expr* const> values) {
  for (const Expr* value : values) {
    if (value->collate) return *value->collate;
  }
  for (const Expr* value : values) {
    if (const std::optional<Collation> declared = declared_collation(*value)) return *declared;
  }
  return Collation::Binary;
}

bool ignores_case(const Expr& value) {
  return common_collation(std::array{&value}) == Collation::NoCase;
}

[[gnu::noinline]] Expr case_folded(Expr value) { return call_of(kFold, std::move(value)); }
bool is_case_folded(const Expr& expr) { return expr.op == Op::Call && expr.function == &kFold; }
[[gnu::noinline]] void take_original_text(Expr& extreme) {
  extreme = call_of(kSecondPart, std::move(extreme));
}

[[gnu::noinline]] void set_collation(Expr& value, Collation collation, Arguments& arguments) {
  require(value, value.kind == Kind::Text, "text, for a collation,", arguments.values());
  if (value.kind == Kind::Text) value.collate = collation;
}

void collate_together(std::span<Expr* const> values, Arguments& arguments) {
  const bool folds = common_collation(values) == Collation::NoCase;
  for (Expr* value : values) {
    if (value->kind != Kind::Text) continue;
    if (folds) {
      *value = case_folded(std::move(*value));
      fold(*value, arguments);
    } else if (ignores_case(*value)) {
      value->collate = Collation::Binary;
    }
  }
}

[[gnu::noinline]] void apply_collations(Expr& expr, Arguments& arguments) {
  if (std::ranges::count(expr.args, Kind::Text, &Expr::kind) == 0) return;
  const auto given =
      std::ranges::find_if(expr.args, [](const Expr& arg) { return arg.collate.has_value(); });
  const std::optional<Collation> inherited =
      given != expr.args.end() ? given->collate : std::nullopt;
  if (expr.op == Op::Compare || expr.op == Op::IsDistinct || expr.op == Op::Between) {
    collate_together(addresses_of(expr.args), arguments);
  } else if (expr.op == Op::CaseOf) {
    std::vector<Expr*> compared;
    for (std::size_t i = 0; i < expr.args.size(); ++i) {
      if (!expr.is_result(i)) compared.push_back(&expr.args[i]);
    }
    collate_together(compared, arguments);
  } else if (expr.op == Op::Call) {
    apply_to_call(expr, arguments);
  }
  if (expr.kind == Kind::Text) expr.collate = inherited;
}

[[gnu::noinline]] bool apply_collations_to_aggregate(Expr& call) {
  for (Expr& key : std::span(call.args).last(call.orderings.size()))
    key = comparison_key(std::move(key));
  if (call.args.empty() || !ignores_case(call.args[0])) return false;
  Expr& value = call.args[0];
  if (is_extreme(call.aggregation)) {
    value = call_of(kJoinParts, std::move(value));
    call.kind = Kind::Blob;
    return true;
  }
  if (!call.is_distinct) return false;
  if (call.aggregation != qe::Aggregation::Count)
    fail_at(call.position, ErrorCode::Invalid,
            "not supported: {} of texts that are distinct in any case; select them distinct in a "
            "subquery, or write collate binary",
            name_of(call.aggregation));
  value = case_folded(std::move(value));
  return false;
}

}  // namespace quire::sql
