#include "bench/application.h"

#include <unistd.h>

#include <filesystem>

namespace quire::bench {

std::vector<Rival> Rival::all(const Setup& setup) {
  Setup mapped = setup;
  mapped.mmap = true;
  return {{.name = "Quire", .open = open_quire_application, .setup = setup},
          {.name = "SQLite, WAL", .open = open_sqlite_application, .setup = setup},
          {.name = "SQLite, WAL, mmap", .open = open_sqlite_application, .setup = mapped}};
}

std::string Rival::copy_table(const Harness& harness, const std::string& folder) const {
  const std::size_t rows = harness.settings().rows;
  const std::string original = open == open_quire_application ? "quire-visits" : "sqlite-visits";
  if (!std::filesystem::exists(harness.path(original))) {
    std::vector<Visit> visits;
    for (std::size_t n = 0; n < rows; ++n) visits.emplace_back(n, rows);
    const auto application = open(harness.fresh(original), {.cache_size = ample_cache(rows)});
    application->create();
    application->add(visits);
  }
  std::filesystem::copy(harness.path(original), harness.fresh(folder));
  ::sync();
  return harness.path(folder);
}

std::vector<std::int64_t> visit_ids(std::size_t rows, std::uint64_t seed) {
  std::vector<std::int64_t> ids = shuffled_ids(rows, seed);
  for (std::int64_t& id : ids) id = Visit::id_of(id);
  return ids;
}

std::size_t ample_cache(std::size_t rows) {
  constexpr std::size_t kPerRow = 640;
  return std::max(rows * kPerRow, Options().cache_size);
}

}  // namespace quire::bench
