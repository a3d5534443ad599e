// The course's iterators. Each holds one of the engine's operators (qe/operator.h).
#include "qe.h"

#include "base/names.h"
#include "course/language/plans.h"
#include "course/wire.h"

namespace quire::course {

// An operator of the engine, behind one of the course's.
struct Plan {
  std::shared_ptr<Workspace> workspace;
  Attributes attributes;
  qe::OperatorPtr rows;
  std::optional<plans::IndexedColumn> index;  // It has one if it is an index scan.
  std::optional<qe::Run> run;
  std::optional<qe::RowReader> reader;
  std::vector<const rbf::FileAccess*> files;  // Those it reads directly.
  std::size_t tuple_limit = SIZE_MAX;
  std::optional<std::string> failure;

  void open() {
    run.emplace(workspace->session(), qe::RunOptions{.is_row_at_a_time = true});
    reader.emplace(*run, rows->open(*run));
  }
  qe::Expr column(const std::string& name) const {
    return plans::column(*rows, position_of(attributes, name));
  }
  void require_usable() const {
    if (failure) fail(ErrorCode::Invalid, "{}", *failure);
    workspace->session();
    for (const rbf::FileAccess* file : files) workspace->require_in_place(*file);
  }
};

namespace {

Plan& plan_of(const QuireIterator& iterator) {
  if (!iterator.quirePlan) fail(ErrorCode::OutOfMemory, "out of memory");
  iterator.quirePlan->require_usable();
  return *iterator.quirePlan;
}

// A failure is kept, so that an operator above does not take it for the end of its input.
bool keeping_failure(Plan& plan, const std::function<bool()>& step) {
  try {
    return step();
  } catch (const std::exception& error) {
    plan.failure = error.what();
    throw;
  }
}

std::shared_ptr<Plan> make_plan(const char* name, const std::function<void(Plan&)>& build) {
  std::shared_ptr<Plan> plan;
  call(name, [&] {
    keeping_failure(*(plan = std::make_shared<Plan>()), [&] {
      plan->workspace = Workspace::current();
      build(*plan);
      if (!plan->reader) plan->open();
      return true;
    });
  });
  return plan;
}

// A SourceCursor reads any Iterator, the user's own included, one tuple at a time.
class SourceCursor final : public qe::BufferedCursor {
 public:
  SourceCursor(qe::Run& run, Iterator& iterator, const Attributes& attributes)
      : BufferedCursor(run, attributes.size()), iterator_(iterator), attributes_(attributes) {
    tuple_.resize((attributes.size() + 1) * PAGE_SIZE);
  }

 private:
  void fill(qe::BatchBuffer& out, std::size_t /*wanted*/) override {
    const RC result = iterator_.getNextTuple(tuple_.data());
    if (result == 0) {
      out.append(read_record(attributes_, tuple_.data(), tuple_.size()));
      return;
    }
    if (const auto* own = dynamic_cast<const QuireIterator*>(&iterator_)) plan_of(*own);
    if (result != QE_EOF) fail(ErrorCode::Invalid, "its input failed with code {}", result);
  }

  Iterator& iterator_;
  const Attributes& attributes_;
  Buffer tuple_;
};

// A Source makes an Iterator the input of one of the engine's operators.
class Source final : public qe::Operator {
 public:
  Source(Iterator& iterator, const Attributes& attributes)
      : Operator({}, outputs_of(attributes)), iterator_(iterator), attributes_(attributes) {}

  std::string describe(qe::Parameters /*parameters*/) const override { return "iterator"; }

 private:
  static std::vector<qe::Output> outputs_of(const Attributes& attributes) {
    std::vector<qe::Output> columns;
    for (const Attribute& attribute : attributes)
      columns.push_back({.table = "", .name = attribute.name, .kind = column_of(attribute).kind()});
    return columns;
  }

  qe::CursorPtr make_cursor(qe::Run& run) const override {
    return std::make_shared<SourceCursor>(run, iterator_, attributes_);
  }

  Iterator& iterator_;
  Attributes attributes_;
};

void read_from(Plan& plan, Iterator* input) {
  if (const auto* own = dynamic_cast<const QuireIterator*>(required(input))) plan_of(*own);
  input->getAttributes(plan.attributes);
  plan.rows = std::make_shared<Source>(*input, plan.attributes);
}

rm::TableDefPtr open_table(Plan& plan, const std::string& name, const char* alias) {
  std::shared_ptr<rm::Table> table = plan.workspace->table(name);
  plan.attributes = attributes_of(table->schema());
  for (Attribute& attribute : plan.attributes)
    attribute.name = (alias != nullptr ? alias : name) + '.' + attribute.name;
  plan.files.push_back(&table->heap().file());
  plan.tuple_limit = PAGE_SIZE;
  return plan.workspace->session().catalog().table(name);
}

rm::Index& index_of(const Plan& scan) {
  return scan.workspace->session().table(scan.index->table)->index(*scan.index->index);
}

void seek(Plan& scan, const void* low, const void* high, bool includes_low, bool includes_high) {
  const ix::KeyPart part = scan.index->table->key_parts(*scan.index->index)[0];
  ix::KeyRange range = range_of(part, low, high, includes_low, includes_high);
  scan.reader->close();
  qe::seek(scan.reader->cursor(), std::move(range));
}

void join(Plan& plan, const Plan& right, const Condition& condition, plans::JoinMethod method,
          std::size_t size) {
  plans::Join how{.method = method, .size = size, .comparison = comparison_of(condition.op)};
  if (how.comparison) {
    if (!condition.bRhsIsAttr)
      fail(ErrorCode::Invalid, "a join's condition compares two attributes");
    // The condition may name the two sides the other way round.
    const bool is_reversed =
        std::ranges::count(plan.attributes, condition.lhsAttr, &Attribute::name) == 0 &&
        std::ranges::count(plan.attributes, condition.rhsAttr, &Attribute::name) > 0;
    how.left = position_of(plan.attributes, is_reversed ? condition.rhsAttr : condition.lhsAttr);
    how.right = position_of(right.attributes, is_reversed ? condition.lhsAttr : condition.rhsAttr);
    if (is_reversed) how.comparison = mirrored(*how.comparison);
  }
  how.right_index = right.index;
  plan.rows =
      plans::join(plan.rows, right.rows, how, plan.workspace->session().pager().page_size());
  plan.attributes.insert(plan.attributes.end(), right.attributes.begin(), right.attributes.end());
  plan.files = right.files;
}

void join_with_scan(Plan& plan, Iterator* left, const QuireIterator* right,
                    const Condition& condition, plans::JoinMethod method, std::size_t size) {
  const Plan& scan = plan_of(*required(right));
  plan.workspace = scan.workspace;
  read_from(plan, left);
  join(plan, scan, condition, method, size);
}

void aggregate(Plan& plan, Iterator* input, const Attribute& value, const Attribute* group,
               AggregateOp op) {
  using enum qe::Aggregation;
  constexpr std::array<std::pair<qe::Aggregation, const char*>, 5> kFunctions{
      {{Min, "MIN"}, {Max, "MAX"}, {Count, "COUNT"}, {Sum, "SUM"}, {Avg, "AVG"}}};
  if (!is_at_most(op, AVG)) fail(ErrorCode::Invalid, "there is no such aggregate");
  const auto [function, name] = kFunctions.at(op);
  read_from(plan, input);
  std::optional<std::size_t> by;
  Attributes attributes;
  if (group != nullptr)
    attributes.push_back(plan.attributes[by.emplace(position_of(plan.attributes, group->name))]);
  attributes.push_back({fmt::format("{}({})", name, value.name), TypeReal, sizeof(float)});
  plan.rows = plans::aggregate(plan.rows, function, plan.column(value.name), by);
  if (!is_number(plan.rows->columns().back().kind))
    fail(ErrorCode::WrongType, "{} of a varchar is not a real", name);
  plan.attributes = std::move(attributes);
}

}  // namespace
}  // namespace quire::course

using namespace quire::course;

QUIRE_COURSE_BEGIN

using Method = plans::JoinMethod;

RC QuireIterator::getNextTuple(void* data) {
  return call_for_next("getNextTuple", [&] {
    required(data);
    return keeping_failure(*required(quirePlan.get()), [&] {
      Plan& plan = plan_of(*this);
      if (!plan.reader->next()) return false;
      std::vector<quire::Datum> row(plan.reader->row().begin(), plan.reader->row().end());
      // A count or a sum of ints must go out as a real.
      if (!row.empty() && plan.attributes.back().type == TypeReal && !row.back().is_null())
        row.back() = quire::Datum::of_double(row.back().number());
      write_record(row, data, plan.tuple_limit);
      return true;
    });
  });
}

Iterator::AttributesResult QuireIterator::getAttributes(Attributes& attrs) const {
  attrs.clear();
  return static_cast<AttributesResult>(
      call("getAttributes", [&] { attrs = plan_of(*this).attributes; }));
}

TableScan::TableScan(RelationManager& /*rm*/, const std::string& tableName, const char* alias) {
  quirePlan = make_plan("TableScan", [&](Plan& plan) {
    plan.rows = plans::table_scan(open_table(plan, tableName, alias));
  });
}

void TableScan::setIterator() {
  call("setIterator", [&] { plan_of(*this).reader->close(); });
}

IndexScan::IndexScan(RelationManager& /*rm*/, const std::string& tableName,
                     const std::string& attrName, const char* alias) {
  quirePlan = make_plan("IndexScan", [&](Plan& plan) {
    plan.rows = plans::index_scan(plan.index.emplace(open_table(plan, tableName, alias), attrName));
    plan.files.push_back(&index_of(plan).tree().file());
    plan.open();
    seek(plan, nullptr, nullptr, true, true);
  });
}

void IndexScan::setIterator(const void* lowKey, const void* highKey, bool lowKeyInclusive,
                            bool highKeyInclusive) {
  call("setIterator",
       [&] { seek(plan_of(*this), lowKey, highKey, lowKeyInclusive, highKeyInclusive); });
}

Filter::Filter(Iterator* input, const Condition& condition) {
  quirePlan = make_plan("Filter", [&](Plan& plan) {
    using quire::qe::Expr;
    read_from(plan, input);
    const std::optional<quire::Compare> comparison = comparison_of(condition.op);
    if (!comparison) return;
    plan.rows =
        plans::filter(plan.rows, plan.column(condition.lhsAttr), *comparison,
                      condition.bRhsIsAttr
                          ? plan.column(condition.rhsAttr)
                          : Expr::of(read_field(condition.rhsValue.type, condition.rhsValue.data)));
  });
}

Project::Project(Iterator* input, const std::vector<std::string>& attrNames) {
  quirePlan = make_plan("Project", [&](Plan& plan) {
    read_from(plan, input);
    std::vector<std::size_t> columns;
    Attributes kept;
    for (const std::string& name : attrNames)
      kept.push_back(plan.attributes[columns.emplace_back(position_of(plan.attributes, name))]);
    plan.rows = plans::project(plan.rows, columns);
    plan.attributes = std::move(kept);
  });
}

BNLJoin::BNLJoin(Iterator* leftIn, TableScan* rightIn, const Condition& condition,
                 unsigned numPages) {
  quirePlan = make_plan("BNLJoin", [&](Plan& plan) {
    join_with_scan(plan, leftIn, rightIn, condition, Method::Block, numPages);
  });
}

INLJoin::INLJoin(Iterator* leftIn, IndexScan* rightIn, const Condition& condition) {
  quirePlan = make_plan("INLJoin", [&](Plan& plan) {
    join_with_scan(plan, leftIn, rightIn, condition, Method::Index, 0);
  });
}

GHJoin::GHJoin(Iterator* leftIn, Iterator* rightIn, const Condition& condition,
               unsigned numPartitions) {
  quirePlan = make_plan("GHJoin", [&](Plan& plan) {
    Plan right;
    right.workspace = plan.workspace;
    read_from(plan, leftIn);
    read_from(right, rightIn);
    join(plan, right, condition, Method::Hash, numPartitions);
  });
}

Aggregate::Aggregate(Iterator* input, const Attribute& aggAttr, AggregateOp op) {
  quirePlan =
      make_plan("Aggregate", [&](Plan& plan) { aggregate(plan, input, aggAttr, nullptr, op); });
}

Aggregate::Aggregate(Iterator* input, const Attribute& aggAttr, const Attribute& groupAttr,
                     AggregateOp op, unsigned /*numPartitions*/) {
  quirePlan =
      make_plan("Aggregate", [&](Plan& plan) { aggregate(plan, input, aggAttr, &groupAttr, op); });
}

QUIRE_COURSE_END
