// A seeded run of transactions that touches every part of the engine, beside a model of what each
// commit should leave. The tests of power loss, I/O errors and damage all stand on it.
#pragma once

#include "quire.h"
#include "rbf/transaction/pager.h"
#include "test/support/simulated_disk.h"

namespace quire::test {

// The smallest pool and a short log, so that little data causes evictions and checkpoints.
rbf::PagerOptions tiny_options(Sync sync = Sync::Full);
Database open_simulated(SimulatedDisk& disk, const rbf::PagerOptions& options = tiny_options());

// All tables, columns, indexes and rows, as text. Rows are read through the primary key.
std::string contents_of(const Snapshot& snapshot);
inline std::string contents_of(const Database& db) { return contents_of(db.read()); }

class Workload {
 public:
  struct Model {
    struct Table {
      std::map<int, std::string> rows;
      bool has_index = false;
      bool has_extra = false;
    };
    std::map<std::string, Table> tables;

    std::string contents() const;
  };

  explicit Workload(std::uint64_t seed) : random_(seed) {}

  // Runs the next transaction. If that throws, the model stays at the last acknowledged commit.
  void step(Database& db);

  // A few changes, to the database and to the model alike.
  void change(Transaction& tx, Model& model);

  // What the database held after each commit that was begun, starting with the empty one.
  const std::vector<std::string>& states() const { return states_; }
  // The last of those whose commit returned.
  std::size_t acknowledged() const { return acknowledged_; }
  // Whether it is a state from `earliest` on.
  bool allows(const std::string& contents, std::size_t earliest) const;

  // Set while the engine is being called, and not the model.
  static bool is_in_engine();

 private:
  void change_something(Transaction& tx, Model& model);
  void change_rows(Table& table, Model::Table& model);
  void change_schema(Transaction& tx, Model& model, const std::string& name);
  void put(Table& table, Model::Table& model, int id, std::size_t size);

  Random random_;
  Model model_;
  std::vector<std::string> states_{""};
  std::size_t acknowledged_ = 0;
};

}  // namespace quire::test
