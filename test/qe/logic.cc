#include "test/qe/logic.h"

#include <md5.h>

#include "base/names.h"
#include "test/support/execute.h"
#include "test/support/simulated_disk.h"

namespace quire::test {
namespace {

using Lines = std::vector<std::string>;

std::string cell(Datum value, char type) {
  if (value.is_null()) return "NULL";
  const double number =
      is_number(value.kind()) ? value.number() : std::strtod(to_text(value).c_str(), nullptr);
  if (type == 'R') return fmt::format("{:.3f}", number);
  if (type == 'I')
    return std::to_string(is_float(value.kind()) || is_string(value.kind())
                              ? static_cast<std::int64_t>(number)
                              : value.integer());
  return to_text(value).empty() ? "(empty)" : to_text(value);
}

std::string digest(const Lines& values) {
  const std::string text = values.empty() ? "" : join(values, "\n") + '\n';
  std::array<char, MD5_DIGEST_STRING_LENGTH> hex{};
  MD5Data(reinterpret_cast<const std::uint8_t*>(text.data()), text.size(), hex.data());
  return fmt::format("{} values hashing to {}", values.size(), hex.data());
}

std::string reason_of(const Error& error) {
  std::string reason = error.what();
  if (reason.starts_with("division by zero") || reason.starts_with("overflow"))
    return reason.substr(0, reason.find(" in "));
  for (std::size_t at = 0; (at = reason.find('"')) != std::string::npos;)
    reason.replace(at, reason.find('"', at + 1) - at + 1, "X");
  return reason;
}

class Runner {
 public:
  void run(std::span<const std::string> record) {
    while (!record.empty() && (record[0].starts_with('#') || record[0].starts_with("skipif")))
      record = record.subspan(1);
    if (record.empty() || has_halted_) return;
    has_halted_ = record[0] == "halt";
    const auto rule = std::ranges::find(record, "----");
    const std::string text = join({record.begin() + 1, rule}, "\n");
    if (record[0].starts_with("statement")) statement(text, record[0].starts_with("statement ok"));
    if (record[0].starts_with("query"))
      query(record[0], text, {rule == record.end() ? rule : rule + 1, record.end()});
  }

  const LogicOutcome& outcome() const { return outcome_; }

 private:
  void statement(const std::string& text, bool should_work) {
    try {
      rbf::Savepoint savepoint(session_.transaction());
      execute(session_, text);
      savepoint.release();
      if (!should_work) outcome_.wrong.push_back(text + ": it should fail");
    } catch (const Error& error) {
      if (should_work) outcome_.wrong.push_back(text + ": " + error.what());
    }
  }

  void query(const std::string& head, const std::string& text, const Lines& expected) {
    ++outcome_.queries;
    const std::string types = head.substr(head.find(' ') + 1);
    std::vector<Lines> rows;
    try {
      const auto execution = execute(session_, text);
      while (execution->next()) {
        Lines& row = rows.emplace_back();
        for (const Datum value : execution->row())
          row.push_back(cell(value, types[std::min(row.size(), types.size())]));
      }
    } catch (const Error& error) {
      ++outcome_.refusals[reason_of(error)];
      return;
    }
    if (contains(head, " rowsort")) std::ranges::sort(rows);
    Lines values;
    for (const Lines& row : rows) values.insert(values.end(), row.begin(), row.end());
    if (contains(head, " valuesort")) std::ranges::sort(values);
    if (values == expected || expected == Lines{digest(values)}) {
      ++outcome_.right;
    } else {
      outcome_.wrong.push_back(text + ": " + join(values, " "));
    }
  }

  SimulatedDisk disk_;
  std::unique_ptr<rbf::Pager> pager_ = rm::open_database(disk_.mount(), {});
  rm::Session session_{*pager_, rm::Session::Mode::Write};
  LogicOutcome outcome_;
  bool has_halted_ = false;
};

}  // namespace

LogicOutcome run_logic_script(const std::string& script) {
  Runner runner;
  Lines record;
  for (std::string& line : lines_of(script + "\n\n")) {
    if (line.ends_with('\r')) line.pop_back();
    line.empty() ? runner.run(std::exchange(record, {})) : record.push_back(std::move(line));
  }
  return runner.outcome();
}

}  // namespace quire::test
