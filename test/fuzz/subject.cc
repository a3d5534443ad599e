#include "test/fuzz/subject.h"

#include "cli/language/control.h"
#include "cli/language/splitter.h"
#include "cli/printer.h"
#include "commands/execute.h"
#include "rbf/file/memory_directory.h"

namespace quire::test {
namespace {

std::unique_ptr<rbf::Pager> open_in_memory(const Files& files) {
  std::unique_ptr<os::FileSystem> directory = rbf::new_memory_directory();
  for (const auto& [name, content] : files) {
    const os::ScopedFile file(*directory,
                              [&, &name = name] { return directory->create(name, {}); });
    directory->write(file.file(), 0, std::array{bytes_of(content)});
  }
  rbf::PagerOptions options;
  options.cache_size = 256 * kKiB;
  options.log_limit = kMiB;
  options.exclusive = true;
  return rm::open_database(std::move(directory), options);
}

// A savepoint's statement would reach past the one that each attempt has.
bool may_run(const Command& command) {
  using namespace commands;
  const Work& work = detail::Access::parsed(command).syntax.work;
  const auto* catalog = std::get_if<ExportCatalog>(&work);
  return outline_of(command).kind != Outline::Kind::Savepoint &&
         !is_one_of<Load, Export, ImportCatalog, ImportSqlite, Backup, InspectReport, InspectSteps>(
             work) &&
         (catalog == nullptr || catalog->file == "-");
}

}  // namespace

const Files& Subject::sample(bool crashed) {
  static const std::array<Files, 2> kSamples = [] {
    std::string rows = "(0, 'zero', 0.5)";
    for (int id = 1; id < 14; ++id)
      rows += fmt::format(", ({0}, '{0}{1}', {0})", id, std::string(600, 's'));
    Subject subject({});
    subject.run(
        "create table t (id int primary key, s text, d double); create index by_s on t (s, d); "
        "insert into t values " +
        rows +
        "; create table f (a int references t on delete cascade, day date, ok bool, n bigint "
        "autoincrement, at timestamp) layout fixed;"
        "insert into f values (1, '2024-01-01', true, null, '2024-01-01 12:00'), (2, null, null, "
        "null, null);"
        "alter table f add m decimal(5,2) default 1.5 check (m < 100);"
        "alter table f add w text collate nocase default ('w' || 1);"
        "create index computed on f (a, n + 1 desc, w);"
        "create table big (b blob); insert into big values ('" +
        std::string(9000, 'b') +
        "'); create view v (at, n) as select at, count(*) from f group by at");
    subject.commit();
    subject.session_->transaction().checkpoint();
    for (const std::string& statement : std::array<std::string, 4>{
             "update t set s = '" + std::string(1000, 'l') + "' where id = 0",
             "delete from t where id > 11", "create table gone (a int)", "drop table gone"}) {
      subject.run(statement);
      subject.commit();
    }
    const Files with_log = subject.files();
    subject.session_->transaction().checkpoint();
    return std::array{subject.files(), with_log};
  }();
  return kSamples.at(crashed ? 1 : 0);
}

Subject& Subject::rolled_back() {
  static Subject subject(sample(false));
  subject.begin();
  subject.take_output();
  subject.take_notices();
  return subject;
}

std::span<const std::string> Subject::exercises() {
  static const std::vector<std::string> kExercises{
      "check",
      "dump",
      "dump for sqlite",
      "stats; inspect log; inspect recovery; inspect cache",
      "export catalog '-'",
      "inspect t page 0; inspect t page 1",
      "inspect f page 0; inspect f page 1",
      "inspect big page 1; select * from big",
      "inspect index by_s; inspect index by_s shape",
      "inspect index t_pkey dot; inspect file '4-2.idx' page 1",
      "select * from t order by s desc",
      "select * from t a join t b on a.id = b.id",
      "select sum(m), max(at), min(extract(week from day)) from f where m > 1",
      "insert into f (a) values (3); insert into t values (99, 's', 1)",
      "insert into t values (1, 's', 1) on conflict (id) do update set d = d + 1",
      "update t set s = '" + std::string(900, 'u') + "', id = id + 1 where id > 8",
      "explain changes delete from t where id > 3",
      "update big set b = 'small'",
      "delete from t where s > '5'",
      "delete from t where id < 3",
      "alter table f add column more int default 1; alter table t rename to u",
      "alter table f alter m type double; alter table t alter d set not null",
      "select * from v; describe v",
      "vacuum t",
      "vacuum f",
      "drop view v; drop table f"};
  return kExercises;
}

Subject::Subject(const Files& files)
    : pager_(open_in_memory(files)),
      console_([this](std::string_view text) { output_ += text; },
               [this](std::string_view text) { notices_ += text; }, cli::Format::Csv) {
  begin();
}

void Subject::begin() {
  session_.reset();
  session_ = std::make_unique<rm::Session>(*pager_, rm::Session::Mode::Write);
  unchanged_ = session_->transaction().changes();
}

Files Subject::files() {
  Files all;
  for (const std::string& name : pager_->disk().list()) {
    rbf::DiskFile file(pager_->disk(), name);
    all[name].resize(file.size());
    file.read(0, std::as_writable_bytes(std::span(all[name])));
  }
  return all;
}

bool Subject::attempt_in_transaction(const std::function<void(Transaction&)>& work) {
  try {
    rbf::Savepoint savepoint(session_->transaction());
    auto transaction = detail::Access::make<Transaction>(new detail::TransactionState(*session_));
    transaction.on_notice([this](std::string_view text) { console_.notice(text); });
    // A join may rightly have more rows than there is time for, and a script of SQLite's more
    // steps.
    transaction.on_progress([ticks = 0](std::string_view /*activity*/, std::uint64_t rows) mutable {
      ticks += rows > 0 ? 20 : 1;
      if (ticks > 400) fail(ErrorCode::Cancelled, "too long");
    });
    work(transaction);
    savepoint.release();
    return true;
  } catch (const Error&) {
    return false;
  }
}

bool Subject::attempt(const std::function<void(rm::Session&, transfer::Output&)>& work) {
  const commands::Results::Writer write = [this](std::string_view text) { console_.write(text); };
  return attempt_in_transaction([&](const Transaction& transaction) {
    commands::Results results(detail::transaction_behind(transaction), write);
    work(*session_, results);
  });
}

void Subject::run(std::string_view statements) {
  cli::Splitter splitter;
  splitter.feed(statements);
  splitter.finish();
  std::vector<Command> script;
  try {
    while (const std::optional<cli::StatementText> next = splitter.next()) {
      if (!cli::parse_control(next->text)) script.emplace_back(next->text);
    }
  } catch (const Error&) {
    return;
  }
  for (const Command& command : script) {
    if (may_run(command))
      attempt_in_transaction([&](const Transaction& transaction) {
        cli::run_and_print(command, transaction, console_);
      });
  }
}

std::string Subject::take_output() {
  console_.flush();
  return std::exchange(output_, "");
}

}  // namespace quire::test
