#include <quire.h>

#include <iostream>

int main() try {
  using quire::Type;
  quire::Database db{"shop"};

  auto tx = db.write();
  if (tx.table_names().empty()) {
    auto people =
        tx.create_table("people", {{"id", Type::Int, quire::PrimaryKey}, {"name", Type::Text}});
    people.insert({1, "Ada"});
    people.insert({2, "Grace"});
  }
  tx.commit();

  auto snapshot = db.read();
  for (const auto& row : snapshot.table("people").index("id").range(1, 100)) {
    std::cout << row.get<std::string_view>("name") << '\n';
  }
} catch (const quire::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
