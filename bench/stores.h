// The same table and the same operations, in Quire and in SQLite.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "bench/data.h"
#include "quire.h"

namespace quire::bench {

// Who else uses the database.
enum class Company : std::uint8_t {
  None,
  Threads,    // Of this process.
  Readers,    // Other processes, beside this one writer.
  Writers,    // Other processes, which take turns with this one.
  TheWriter,  // Another process, while this one only reads.
};

struct Setup {
  std::size_t cache_size;
  Sync sync = Sync::Full;
  Company company = Company::None;
  // For SQLite.
  bool wal = true;
  bool mmap = false;
};

// Each operation is one transaction. One that writes ends with its data in the main files.
class Store {
 public:
  using Ids = std::span<const std::int64_t>;
  using People = std::span<const Person>;

  Store() = default;
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  virtual ~Store() = default;

  virtual void insert(People people) = 0;
  // A transaction for each row, and only the checkpoints that come by themselves.
  virtual void insert_one_by_one(People people) = 0;
  virtual void index_names() = 0;
  virtual void update(Ids ids) = 0;
  virtual void erase(Ids ids) = 0;

  virtual std::uint64_t find(Ids ids) = 0;
  virtual std::uint64_t find_names(People people) = 0;
  virtual std::uint64_t ranges(Ids starts, std::int64_t length) = 0;
  virtual std::uint64_t sum_scores(int below_age) = 0;
  virtual std::uint64_t digest_all() = 0;
};

// Both create the table if the directory is empty.
std::unique_ptr<Store> open_quire(const std::string& directory, const Setup& setup);
std::unique_ptr<Store> open_sqlite(const std::string& directory, const Setup& setup);

}  // namespace quire::bench
