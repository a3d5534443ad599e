#include "test/support/workload.h"

#include "api/state.h"
#include "base/checksum.h"

namespace quire::test {
namespace {

thread_local bool in_engine = false;

template <class Action>
auto engine(const Action& action) {
  struct Scope : Immovable {
    Scope() { in_engine = true; }
    ~Scope() { in_engine = false; }
  } const scope;
  return action();
}

// Long keys make deep trees of few rows.
std::string key_for(int id) {
  return fmt::format("{:03}", id * 37 % 1000) + std::string(200 + (id % 7 * 100), 'k');
}

void describe_row(std::string& out, int id, std::string_view body) {
  out += std::to_string(id) + ':' + std::to_string(checksum(bytes_of(body))) + ' ';
}

std::string describe_table(const std::string& name, bool has_extra, bool has_index) {
  return fmt::format("\n{} extra={} index={}: ", name, has_extra, has_index);
}

}  // namespace

rbf::PagerOptions tiny_options(Sync sync) {
  rbf::PagerOptions options;
  options.cache_size = 0;
  options.log_limit = 48 * kKiB;
  options.sync = sync;
  return options;
}

Database open_simulated(SimulatedDisk& disk, const rbf::PagerOptions& options) {
  return detail::Access::make_database(rm::open_database(disk.mount(), options));
}

std::string contents_of(const Snapshot& snapshot) {
  std::map<std::string, bool> indexed;
  for (const std::string& name : snapshot.table_names()) indexed[name] = false;
  for (const Row& row : snapshot.table("Indexes").scan(
           {{.column = "column-name", .comparison = Compare::Equal, .value = "key"}})) {
    indexed.at(row.get<std::string>("index-name").substr(0, 1)) = true;
  }
  std::string out;
  for (const auto& [name, has_index] : indexed) {
    const TableView table = snapshot.table(name);
    out += describe_table(name, table.columns().size() > 3, has_index);
    for (const Row& row : table.index("id").range())
      describe_row(out, row.get<int>(0), row.get<std::string_view>(2));
  }
  return out;
}

std::string Workload::Model::contents() const {
  std::string out;
  for (const auto& [name, table] : tables) {
    out += describe_table(name, table.has_extra, table.has_index);
    for (const auto& [id, body] : table.rows) describe_row(out, id, body);
  }
  return out;
}

bool Workload::is_in_engine() { return in_engine; }

bool Workload::allows(const std::string& contents, std::size_t earliest) const {
  return std::find(states_.begin() + static_cast<std::ptrdiff_t>(earliest), states_.end(),
                   contents) != states_.end();
}

void Workload::put(Table& table, Model::Table& model, int id, std::size_t size) {
  const std::string body = random_.letters(size);
  const std::string key = key_for(id);
  const std::array<Value, 4> values{id, key, body, id};
  const std::span row = std::span(values).first(model.has_extra ? 4 : 3);
  engine([&] {
    if (const auto old = table.index("id").find(id)) {
      table.update(old->rid(), row);
    } else {
      table.insert(row);
    }
  });
  model.rows[id] = body;
}

void Workload::change_rows(Table& table, Model::Table& model) {
  constexpr int kIds = 60;
  const std::size_t choice = random_.below(20);
  if (choice == 0) {  // More pages than the pool has.
    for (int id = 0; id < 20; ++id) put(table, model, id, 6000);
  } else if (choice < 3) {  // An overflow row.
    const int id = random_.between(0, kIds);
    put(table, model, id, 4000 + random_.below(6000));
  } else if (choice < 8) {  // Merges.
    const int low = random_.between(0, kIds / 2) - 10;
    const int high = low + random_.between(0, kIds);
    engine([&] {
      for (const Row& row : table.index("id").range(low, high)) table.erase(row.rid());
    });
    model.rows.erase(model.rows.lower_bound(low), model.rows.upper_bound(high));
  } else {  // Splits, and updates that forward.
    for (int n = random_.between(1, choice < 12 ? 25 : 2); n > 0; --n) {
      const int id = random_.between(0, kIds);
      put(table, model, id, random_.below(random_.one_in(4) ? 1500 : 50));
    }
  }
}

void Workload::change_schema(Transaction& tx, Model& model, const std::string& name) {
  Table table = engine([&] { return tx.table(name); });
  Model::Table& expected = model.tables[name];
  const std::string index = name + "_by_key";
  const std::vector<std::string> columns{"key"};
  const Column extra{.name = "extra", .type = Type::Int};
  switch (random_.below(6)) {
    case 0:
      engine([&] { tx.drop_table(name); });
      model.tables.erase(name);
      break;
    case 1: engine([&] { table.vacuum(); }); break;
    case 2:
      engine([&] {
        if (expected.has_extra) {
          table.drop_column("extra");
        } else {
          table.add_column(extra);
        }
      });
      expected.has_extra = !expected.has_extra;
      break;
    default:
      engine([&] {
        if (expected.has_index) {
          table.drop_index(index);
        } else {
          table.create_index(index, columns);
        }
      });
      expected.has_index = !expected.has_index;
  }
}

void Workload::change_something(Transaction& tx, Model& model) {
  const std::string name = random_.one_in(4) ? "b" : "a";
  if (!model.tables.contains(name)) {
    const std::vector<Column> columns{{.name = "id", .type = Type::Int, .constraints = PrimaryKey},
                                      {.name = "key", .type = Type::Text},
                                      {.name = "body", .type = Type::Text}};
    engine([&] { tx.create_table(name, columns); });
    model.tables[name];
  } else if (random_.one_in(4)) {
    change_schema(tx, model, name);
  } else {
    Table table = engine([&] { return tx.table(name); });
    change_rows(table, model.tables[name]);
  }
}

void Workload::change(Transaction& tx, Model& model) {
  for (int n = random_.between(1, 3); n > 0; --n) change_something(tx, model);
}

void Workload::step(Database& db) {
  Model next = model_;
  Transaction tx = engine([&] { return db.write(); });
  change(tx, next);
  if (random_.one_in(8)) {
    engine([&] { tx.rollback(); });
    return;
  }
  states_.push_back(next.contents());
  engine([&] { tx.commit(); });
  acknowledged_ = states_.size() - 1;
  model_ = std::move(next);
}

}  // namespace quire::test
