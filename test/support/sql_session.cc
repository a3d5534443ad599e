#include "test/support/sql_session.h"

namespace quire::test {

SqlSession::Work SqlSession::run(const std::string& text, const std::vector<Datum>& parameters) {
  sql::Execution execution(session_, prepare(text));
  return run(execution, session_, parameters);
}

SqlSession::Work SqlSession::run(sql::Execution& execution, rm::Session& session,
                                 const std::vector<Datum>& parameters) {
  const std::uint64_t before = session.transaction().reads();
  std::string answer;
  for (execution.start(parameters); execution.next(); answer.back() = ' ') {
    for (const Datum value : execution.row())
      answer += (value.is_null() ? "" : to_text(value)) + ',';
  }
  execution.stop();
  return {.answer = answer, .reads = session.transaction().reads() - before};
}

void SqlSession::create_numbers(int count) {
  run("create table numbers (n int)");
  const std::shared_ptr<rm::Table> numbers = session_.table("numbers");
  for (int n = 0; n < count; ++n) numbers->insert(std::array{Datum::of_integer(n)});
}

}  // namespace quire::test
