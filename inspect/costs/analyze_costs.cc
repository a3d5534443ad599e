// Works out how large each operand of a join or a sort is, and makes the operators.
#include "inspect/costs/analyze_costs.h"

#include "inspect/changes/tree_comparison.h"
#include "inspect/costs/measured_operator.h"

namespace quire::inspect {
namespace {

using sql::logical::Node;

class TextbookAnalysis final : public sql::CostAnalysis {
 public:
  TextbookAnalysis(qe::Run& run, const sql::PageBudget& budget) : CostAnalysis(budget), run_(run) {}

  qe::OperatorPtr sort(const Input& input, std::vector<qe::SortKey> keys) override {
    return measured_sort(source_of(input, "the input"), std::move(keys), budget().pages);
  }

  qe::OperatorPtr join(sql::JoinMethod method, const Input& left, const Input& right,
                       qe::JoinCondition condition) override {
    return measured_join(method, source_of(left, "the left input"),
                         source_of(right, "the right input"), std::move(condition), budget().pages);
  }

  qe::OperatorPtr index_join(const Input& left, const qe::SearchPtr& search,
                             const rm::TableDefPtr& table, const rm::IndexDef& index,
                             qe::JoinCondition condition) override {
    return measured_index_join(source_of(left, "the left input"), search, index.name,
                               height_of(run_.open(table).index(index).tree()),
                               std::move(condition));
  }

  // The sheets come in the order in which the operators work, which is from the bottom up.
  std::vector<std::string> report(const qe::Operator& root) override {
    std::vector<std::string> lines;
    const auto add = [&](const std::vector<std::string>& more) {
      lines.insert(lines.end(), more.begin(), more.end());
    };
    for (const qe::OperatorPtr& input : root.inputs()) add(report(*input));
    if (const auto* measured = dynamic_cast<const MeasuredOperator*>(&root))
      add(measured->report(run_));
    return lines;
  }

 private:
  struct TableSize {
    std::uint64_t pages = 0;  // A scan reads these, and none of the free-space directory.
    std::uint64_t rows = 0;
  };

  TableSize size_of(const rm::TableDefPtr& definition) {
    const auto [known, is_new] = sizes_.try_emplace(definition->id);
    if (!is_new) return known->second;
    const rm::Table& table = run_.open(definition);
    const rbf::Transaction& transaction = run_.session().transaction();
    const std::uint64_t before = transaction.reads();
    for (rbf::HeapScan scan = table.scan(); scan.next_page();)
      run_.session().tick("counting pages", 0);
    known->second.pages = transaction.reads() - before;
    known->second.rows = run_.open(definition).heap().record_count();
    return known->second;
  }

  // Returns the share of a page that a row takes, if it is made of tables' rows alone.
  std::optional<double> share_of(std::span<const sql::logical::NodePtr> nodes) {
    double share = 0;
    for (const sql::logical::NodePtr& node : nodes) {
      const auto* outer = node->as<sql::logical::OuterJoin>();
      if (outer != nullptr && needs_only_first_match(outer->type)) continue;
      std::optional<double> part;
      if (const auto* scan = node->as<sql::logical::Scan>()) {
        const TableSize size = size_of(scan->table);
        part = static_cast<double>(size.pages) /
               static_cast<double>(std::max<std::uint64_t>(size.rows, 1));
      } else if (output_relation(*node) == 0 || node->as<sql::logical::Filter>() != nullptr) {
        part = share_of(node->inputs);
      }
      if (!part) return std::nullopt;
      share += *part;
    }
    return share > 0 ? std::optional(share) : std::nullopt;
  }

  // Any other row is taken to be as large as a record of its columns, with short texts.
  double share_by_columns(const qe::Operator& rows) const {
    constexpr double kSlotAndHeader = 6;
    constexpr double kNumber = 10;
    constexpr double kText = 32;
    double bytes = kSlotAndHeader;
    for (const qe::Output& column : rows.columns())
      bytes += is_string(column.kind) ? kText : kNumber;
    return bytes / static_cast<double>(run_.session().pager().page_size());
  }

  Source source_of(const Input& input, std::string name) {
    const double share = share_of(input.sources).value_or(share_by_columns(*input.rows));
    Source source{.rows = input.rows,
                  .name = std::move(name),
                  .row_size = RowSize(share),
                  .table_pages = std::nullopt,
                  .expected_pages = input.estimated_rows * share};
    const Node& node = *input.sources[0];
    const bool is_filtered = node.as<sql::logical::Filter>() != nullptr;
    const auto* scan = (is_filtered ? node.input() : node).as<sql::logical::Scan>();
    if (input.is_joined || scan == nullptr) return source;

    const TableSize size = size_of(scan->table);
    source.name = scan->alias;
    source.table_pages = size.pages;
    source.table_rows = size.rows;
    if (!is_filtered) source.expected_pages = static_cast<double>(size.pages);
    return source;
  }

  qe::Run& run_;
  std::map<std::int32_t, TableSize> sizes_;
};

}  // namespace

std::unique_ptr<sql::CostAnalysis> analyze_costs(qe::Run& run, const sql::PageBudget& budget) {
  return std::make_unique<TextbookAnalysis>(run, budget);
}

}  // namespace quire::inspect
