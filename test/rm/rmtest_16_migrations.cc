// Cuts the power at every call that changes the disk, while a database of format 2 gets the rules
// and indexes of format 3, and goes through each kind of migration.
#include <fmt/core.h>

#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

using Statements = std::vector<std::string>;

// Each list of statements is one transaction.
const std::vector<Statements>& transactions() {
  static const std::vector<Statements> kAll{
      {("create table p (id int primary key, name text collate nocase unique, n int default (1 + "
        "1) "
        "check (n > 0), url text unique)"),
       ("create table c (id serial primary key, p int default 1 references p on update cascade on "
        "delete set default deferrable initially deferred)"),
       "insert into c (p) select value from generate_series(1, 40)",
       fmt::format("insert into p (id, name, url) select value, 'Ä' || value, '{}' || value from "
                   "generate_series(1, 40)",
                   repeated("u", 1500))},
      {"create index some on p (n, lower(name) desc) where id > 10",
       "alter table notes add check (id < 1000)"},
      {"update p set id = id + 100 where id > 20", "replace into p values (7, 'ä8', 3, null)"},
      {"alter table p alter n type decimal(5,2)",
       "alter table notes alter body type text collate nocase"},
      {"alter table p alter name set not null", "alter table p alter n set default 5"},
      {"alter table p drop column n cascade"},
      {"create table next (id int primary key check (id > 0), name text)",
       "insert into next select id, name from p", "drop table p", "alter table next rename to p"}};
  return kAll;
}

// Returns the definitions, and the rows of the tables that change, as sorted lines.
std::multiset<std::string> state_of(const Snapshot& snapshot) {
  std::multiset<std::string> lines;
  for (const char* table : {"Columns", "Indexes", "quire_rules", "p", "c"}) {
    if (!snapshot.has_table(table)) continue;
    std::string line = fmt::format("'{}'", table);
    for (const Column& column : snapshot.table(table).columns())
      line += fmt::format(" || ',' || coalesce(\"{}\" || '', '')", column.name);
    for (const Row& row : snapshot.query(fmt::format("select {} from {}", line, table)))
      lines.insert(row.get<std::string>(0));
  }
  return lines;
}

void commit_all(Database& db, const Statements& statements) {
  Transaction tx = db.write();
  for (const std::string& statement : statements) tx.execute(statement);
  tx.commit();
}

}  // namespace

TEST_CASE("a power cut leaves all of a migration or none of it, and every rule holds") {
  const Files start = read_directory(QUIRE_SOURCE_DIR "/test/fixtures/format-2/closed");
  std::vector<std::multiset<std::string>> states;
  {
    SimulatedDisk disk(start);
    Database db = open_simulated(disk);
    states.push_back(state_of(db.read()));
    for (const Statements& statements : transactions()) {
      commit_all(db, statements);
      states.push_back(state_of(db.read()));
    }
  }
  SimulatedDisk disk(start);
  Random random(1);
  std::size_t acknowledged = 0;
  std::set<std::size_t> seen;
  disk.hook = [&](Call call, const std::string& /*name*/) {
    if (call == Call::Other || call == Call::Read) return SimulatedDisk::kProceed;
    SimulatedDisk after(disk.after_power_cut(random));
    Database recovered = open_simulated(after);
    CHECK(recovered.check() == Statements());
    const auto state = static_cast<std::size_t>(
        std::ranges::find(states, state_of(recovered.read())) - states.begin());
    CHECK((state == acknowledged || state == std::min(acknowledged + 1, states.size() - 1)));
    seen.insert(state);
    recovered.close();
    CHECK(after.files().at("Tables").at(8) == (state == 0 ? 2 : 3));
    return SimulatedDisk::kProceed;
  };
  Database db = open_simulated(disk);
  for (const Statements& statements : transactions()) {
    commit_all(db, statements);
    ++acknowledged;
  }
  db.close();
  CHECK(seen.size() == states.size());
}
