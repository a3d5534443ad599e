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

  // Those that find read all columns.
  virtual std::uint64_t find(std::int64_t id) = 0;
  virtual std::uint64_t find_all(Ids ids) = 0;
  virtual std::uint64_t find_by_account(int account) = 0;
  virtual std::uint64_t total_hits(int below_level) = 0;

  // A second table is (id bigint primary key, data blob, hits int).
  virtual void add_file(std::int64_t id, Blob data) = 0;
  virtual std::uint64_t read_file(std::int64_t id) = 0;
  // SQL, which gives one number or changes rows.
  virtual std::uint64_t ask(const char* sql) = 0;
  virtual void change(const char* sql, std::int64_t parameter) = 0;
};

std::unique_ptr<Application> open_quire_application(const std::string& directory,
                                                    const Setup& setup);
std::unique_ptr<Application> open_sqlite_application(const std::string& directory,
                                                     const Setup& setup);

inline void update_in_batches(Application& application, Application::Ids ids,
                              std::size_t batch = 1) {
  for (; ids.size() >= batch; ids = ids.subspan(batch)) application.count_hits(ids.first(batch));
}

// Looks at each page's worth of it.
inline std::uint64_t digest(Blob data) {
  std::uint64_t sum = data.size();
  for (std::size_t at = 0; at < data.size(); at += 4096)
    sum += std::to_integer<std::uint64_t>(data[at]);
  return sum;
}

// Only find() is there, and the rows are plain structs under their ids.
std::function<std::uint64_t(std::int64_t id)> open_lmdb_visits(const std::string& directory,
                                                               std::size_t rows);

// One engine with one setting.
struct Rival {
  // Quire, SQLite, and SQLite with its file mapped.
  static std::vector<Rival> all(const Setup& setup);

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
