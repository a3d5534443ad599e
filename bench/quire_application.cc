#include "bench/application.h"

namespace quire::bench {
namespace {

std::uint64_t digest_of(const Row& row) {
  return digest(row.get<std::int64_t>(0), row.get<int>(1) + row.get<int>(2),
                row.get<int>(3) < 0 ? 1 : 0, row.get<std::string_view>(4),
                row.get<std::string_view>(5));
}

class QuireApplication final : public Application {
 public:
  explicit QuireApplication(std::shared_ptr<Database> db) : db_(std::move(db)) {}

  std::unique_ptr<Application> for_another_thread() override {
    return std::make_unique<QuireApplication>(db_);
  }

  void create() override {
    Transaction tx = db_->write();
    Table visits = tx.create_table("visits", {{"id", Type::BigInt, PrimaryKey},
                                              {"account", Type::Int},
                                              {"level", Type::Int},
                                              {"hits", Type::Int},
                                              {"token", Type::Text, Unique},
                                              {"note", Type::Text}});
    visits.create_index("by_account", {"account"});
    tx.create_table("files",
                    {{"id", Type::BigInt, PrimaryKey}, {"data", Type::Blob}, {"hits", Type::Int}});
    tx.commit();
  }

  void add(std::span<const Visit> visits) override {
    Transaction tx = db_->write();
    Table table = tx.table("visits");
    for (const Visit& visit : visits)
      table.insert({visit.id, visit.account, visit.level, 0, visit.token(), visit.note()});
    tx.commit();
  }

  void count_hits(Ids ids) override {
    Transaction tx = db_->write();
    Table table = tx.table("visits");
    const Index by_id = table.index("id");
    for (const std::int64_t id : ids) {
      const Row row = by_id.find(id).value();
      table.set(row.rid(), "hits", row.get<int>(3) + 1);
    }
    tx.commit();
  }

  std::uint64_t find(std::int64_t id) override {
    const Snapshot snapshot = db_->read();
    return digest_of(snapshot.table("visits").index("id").find(id).value());
  }

  std::uint64_t find_all(Ids ids) override {
    const Snapshot snapshot = db_->read();
    const Index by_id = snapshot.table("visits").index("id");
    std::uint64_t sum = 0;
    for (const std::int64_t id : ids) sum += digest_of(by_id.find(id).value());
    return sum;
  }

  std::uint64_t find_by_account(int account) override {
    const Snapshot snapshot = db_->read();
    std::uint64_t sum = 0;
    for (const Row& row : snapshot.table("visits").index("account").range(account, account))
      sum += digest_of(row);
    return sum;
  }

  std::uint64_t total_hits(int below_level) override {
    const Snapshot snapshot = db_->read();
    std::uint64_t sum = 0;
    for (const Row& row : snapshot.table("visits").scan({{"level", Compare::Less, below_level}}))
      sum += row.get<std::uint64_t>(3) + 1;
    return sum;
  }

  void add_file(std::int64_t id, Blob data) override {
    Transaction tx = db_->write();
    tx.table("files").insert({id, data, 0});
    tx.commit();
  }

  std::uint64_t read_file(std::int64_t id) override {
    const Snapshot snapshot = db_->read();
    return digest(snapshot.table("files").index("id").find(id).value().get<Blob>(1));
  }

  std::uint64_t ask(const char* sql) override {
    return db_->read().query(sql).begin()->get<std::uint64_t>(0);
  }

  void change(const char* sql, std::int64_t parameter) override {
    Transaction tx = db_->write();
    tx.execute(sql, {parameter});
    tx.commit();
  }

 private:
  std::shared_ptr<Database> db_;
};

}  // namespace

std::unique_ptr<Application> open_quire_application(const std::string& directory,
                                                    const Setup& setup) {
  return std::make_unique<QuireApplication>(std::make_shared<Database>(
      directory, Options{.cache_size = setup.cache_size,
                         .sync = setup.sync,
                         .read_only = setup.company == Company::TheWriter,
                         .shared = setup.company == Company::Writers}));
}

}  // namespace quire::bench
