#include "bench/stores.h"

namespace quire::bench {
namespace {

std::uint64_t digest_of(const Row& row) {
  return digest(row.get<std::int64_t>(0), row.get<int>(1), row.get<double>(2),
                row.get<std::string_view>(3), row.get<std::string_view>(4));
}

void add(Table& table, const Person& person) {
  table.insert({person.id, person.age, person.score, person.name(), person.note()});
}

class QuireStore final : public Store {
 public:
  QuireStore(const std::string& directory, const Setup& setup)
      : db_(directory, {.cache_size = setup.cache_size, .sync = setup.sync}) {
    if (!db_.read().table_names().empty()) return;
    Transaction tx = db_.write();
    tx.create_table("people", {{"id", Type::BigInt, PrimaryKey},
                               {"age", Type::Int},
                               {"score", Type::Double},
                               {"name", Type::Text},
                               {"note", Type::Text}});
    tx.commit();
  }

  void insert(People people) override {
    write([&](Table& table) {
      for (const Person& person : people) add(table, person);
    });
  }

  void insert_one_by_one(People people) override {
    for (const Person& person : people) {
      Transaction tx = db_.write();
      Table table = tx.table("people");
      add(table, person);
      tx.commit();
    }
  }

  void index_names() override {
    write([](Table& table) { table.create_index("by_name", {"name"}); });
  }

  void update(Ids ids) override {
    write([&](Table& table) {
      const Index by_id = table.index("id");
      for (const std::int64_t id : ids)
        table.set(by_id.find(id).value().rid(), "score", static_cast<double>(id) + 0.5);
    });
  }

  void erase(Ids ids) override {
    write([&](Table& table) {
      const Index by_id = table.index("id");
      for (const std::int64_t id : ids) table.erase(by_id.find(id).value().rid());
    });
  }

  std::uint64_t find(Ids ids) override {
    const Snapshot snapshot = db_.read();
    const Index by_id = snapshot.table("people").index("id");
    std::uint64_t sum = 0;
    for (const std::int64_t id : ids) sum += digest_of(by_id.find(id).value());
    return sum;
  }

  std::uint64_t find_names(People people) override {
    const Snapshot snapshot = db_.read();
    const Index by_name = snapshot.table("people").index("by_name");
    std::uint64_t sum = 0;
    for (const Person& person : people) sum += digest_of(by_name.find(person.name()).value());
    return sum;
  }

  std::uint64_t ranges(Ids starts, std::int64_t length) override {
    const Snapshot snapshot = db_.read();
    const Index by_id = snapshot.table("people").index("id");
    std::uint64_t sum = 0;
    for (const std::int64_t start : starts) {
      for (const Row& row : by_id.range(start, start + length - 1)) sum += digest_of(row);
    }
    return sum;
  }

  std::uint64_t sum_scores(int below_age) override {
    const Snapshot snapshot = db_.read();
    double sum = 0;
    for (const Row& row : snapshot.table("people").scan({{"age", Compare::Less, below_age}}))
      sum += row.get<double>(2);
    return static_cast<std::uint64_t>(sum * 8);
  }

  std::uint64_t digest_all() override {
    const Snapshot snapshot = db_.read();
    std::uint64_t sum = 0;
    for (const Row& row : snapshot.table("people").scan()) sum += digest_of(row);
    return sum;
  }

 private:
  template <class Change>
  void write(const Change& change) {
    Transaction tx = db_.write();
    Table table = tx.table("people");
    change(table);
    tx.commit();
    db_.checkpoint();
  }

  Database db_;
};

}  // namespace

std::unique_ptr<Store> open_quire(const std::string& directory, const Setup& setup) {
  return std::make_unique<QuireStore>(directory, setup);
}

}  // namespace quire::bench
