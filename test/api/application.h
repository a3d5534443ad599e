// A small database for tests that use only the public interface.
#pragma once

#include "quire.h"

namespace quire::test {

// Returns the rows as "1,Ada;2,Grace".
inline std::string text_of_rows(Rows rows) {
  const std::size_t columns = rows.columns().size();
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < columns; ++i)
      text += (i > 0 ? "," : text.empty() ? "" : ";") + row.to_text(i);
  }
  return text;
}

struct Tracker {
  Tracker() {
    tx.execute_script(R"(
        create table users (id int primary key, name text not null unique);
        create table tickets (id bigint primary key, title text, owner int references users,
                              points int constraint few_points check (points < 10));
        insert into users values (1, 'Ada'), (2, 'Grace');
        insert into tickets values (1, 'Crash', 1, 3), (2, 'Typo', 2, 1), (3, 'Slow', null, 8))");
  }

  std::string ask(std::string_view query, const detail::Parameters& parameters = {}) const {
    return text_of_rows(tx.query(query, parameters));
  }

  Database db = Database::in_memory();
  Transaction tx = db.write();
};

}  // namespace quire::test
