#include "sql/definitions.h"

#include "sql/binder/binder.h"
#include "sql/views.h"

namespace quire::sql {
namespace {

struct DefinitionRunner {
  void operator()(const CreateTable& create) const {
    if (!create.if_not_exists || !session.catalog().has_name(create.spec.name))
      rm::create_table(session, create.spec);
  }
  void operator()(const DropTable& drop) const {
    if (!drop.if_exists || session.catalog().has_name(drop.table.text))
      rm::drop_or_replace_table(session, find_table(session, drop.table)->name);
  }
  void operator()(const AddToTable& add) const {
    rm::TableSpec spec = add.spec;
    spec.name = find_table(session, add.table)->name;
    rm::add_to_table(session, spec);
  }
  void operator()(const DropColumn& drop) const {
    const rm::TableDefPtr table = find_table(session, drop.table);
    resolve(drop.column, [&](const std::string& name) { return table->column(name); });
    rm::drop_column(session, table->name, drop.column.text, drop.dependents);
  }
  void operator()(const AlterColumn& alter) const {
    const rm::TableDefPtr table = find_table(session, alter.table);
    const std::size_t position =
        resolve(alter.column, [&](const std::string& name) { return table->column(name); });
    rbf::Column wanted = alter.wanted;
    switch (alter.what) {
      case AlterColumn::What::Type:
        if (alter.keeps_collation && wanted.kind() == Kind::Text)
          wanted.collation = table->schema.columns[position].collation;
        rm::set_column_type(session, table->name, wanted, alter.conversion);
        break;
      case AlterColumn::What::NotNull: rm::set_column_not_null(session, table->name, wanted); break;
      case AlterColumn::What::Default: rm::set_column_default(session, table->name, wanted); break;
    }
  }
  void operator()(const DropConstraint& drop) const {
    const rm::TableDefPtr table = find_table(session, drop.table);
    resolve(drop.constraint,
            [&](const std::string& name) { rm::drop_constraint(session, table->name, name); });
  }
  void operator()(const Rename& rename) const {
    if (rename.what == Rename::What::Index) {
      resolve(rename.owner,
              [&](const std::string& name) { rm::rename_index(session, name, rename.name); });
      return;
    }
    const rm::TableDefPtr table = find_table(session, rename.owner);
    if (rename.what == Rename::What::Table) {
      rm::rename_table(session, table->name, rename.name);
    } else {
      resolve(rename.column, [&](const std::string& name) {
        rm::rename_column(session, table->name, name, rename.name);
      });
    }
  }
  void operator()(const CreateIndex& create) const {
    if (!create.if_not_exists || session.catalog().find_index(create.spec.name).index == nullptr)
      rm::create_index(session, create.table, create.spec);
  }
  void operator()(const DropIndex& drop) const {
    if (drop.if_exists && session.catalog().find_index(drop.index.text).index == nullptr) return;
    resolve(drop.index, [&](const std::string& name) { return session.catalog().index(name); });
    rm::drop_index(session, drop.index.text);
  }
  void operator()(const CreateView& create) const { create_view(session, create); }
  void operator()(const DropView& drop) const { drop_view(session, drop); }
  void operator()(const SavepointCommand& command) const { command.run(session.transaction()); }
  void operator()(const Query& /*query*/) const {}

  rm::Session& session;
};

}  // namespace

void run_without_plan(const Statement& statement, rm::Session& session) {
  std::visit(DefinitionRunner{session}, statement.body);
}

}  // namespace quire::sql
