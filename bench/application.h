// What an application asks of its database, one request at a time, in Quire and in SQLite.
//
// Its table is (id bigint primary key, account int, level int, hits int, token text, note text),
// with an index on the account and a unique one on the token.
#pragma once

#include <functional>

#include "bench/harness.h"
#include "bench/stores.h"

namespace quire::bench {

// Each call is a transaction or a snapshot of its own, and fetches its table by name.
class Application {
 public:
  using Ids = std::span<const std::int64_t>;

  Application() = default;
  Application(const Application&) = delete;
  Application& operator=(const Application&) = delete;
  virtual ~Application() = default;

  virtual std::unique_ptr<Application> for_another_thread() = 0;

  virtual void create() = 0;
  virtual void add(std::span<const Visit> visits) = 0;
  virtual void count_hits(Ids ids) = 0;

  // These read all columns, and leave the hits out of their digest.
  virtual std::uint64_t find(std::int64_t id) = 0;
  virtual std::uint64_t total_hits(int below_level) = 0;
};

std::unique_ptr<Application> open_quire_application(const std::string& directory,
                                                    const Setup& setup);
std::unique_ptr<Application> open_sqlite_application(const std::string& directory,
                                                     const Setup& setup);

// One engine with one setting.
struct Rival {
  static Rival quire(const Setup& setup);
  static Rival sqlite(const Setup& setup);

  // A new copy of the loaded table. Returns its directory.
  std::string copy_table(const Harness& harness, const std::string& folder) const;

  std::string name;
  std::unique_ptr<Application> (*open)(const std::string&, const Setup&);
  Setup setup;
};

// The ids of all rows, in a random order.
std::vector<std::int64_t> visit_ids(std::size_t rows, std::uint64_t seed);
// Holds the table and its indexes.
std::size_t ample_cache(std::size_t rows);

}  // namespace quire::bench
