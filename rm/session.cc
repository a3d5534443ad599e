#include "rm/session.h"

#include "base/fail.h"
#include "rm/system_tables.h"

namespace quire::rm {

// Loads the catalog, and shares it with later transactions. The first session on a database needs
// this, and so does the first after another process has changed the schema. A pager that was not
// made by open_database() leaves the catalog to its caller.
void Session::find_catalog() {
  if (pager().options().payload_files.empty()) return;
  if (!transaction_.is_snapshot() && !has_system_tables(pager())) return;
  load_catalog(*this);
  transaction_.share_payload();
}

const Catalog& Session::catalog() const {
  if (!has_catalog())
    fail(ErrorCode::NotFound, "there is no catalog in {}; create it first", pager().disk().path());
  return *static_cast<const Catalog*>(transaction_.payload().get());
}

const std::shared_ptr<Table>& Session::table(const TableDefPtr& definition) {
  std::shared_ptr<Table>& table = tables_[definition->id];
  if (!table || &table->definition() != definition.get())
    table = std::make_shared<Table>(*this, definition);
  table->revalidate();
  return table;
}

CommitChecks& Session::commit_checks() {
  if (!commit_checks_) commit_checks_ = std::make_unique<CommitChecks>(*this);
  return *commit_checks_;
}

void Session::unless_damaged(const std::function<void()>& action) const {
  try {
    action();
  } catch (const Error& error) {
    if (!pager().options().salvage || error.code() != ErrorCode::Damaged) throw;
    report_damage(error);
  }
}

void attach_empty_catalog(rbf::Pager& pager) {
  rbf::Transaction snapshot(pager, rbf::Transaction::Mode::Read);
  snapshot.set_payload(std::make_shared<Catalog>());
  snapshot.share_payload();
}

std::unique_ptr<rbf::Pager> open_database(std::unique_ptr<os::FileSystem> directory,
                                          rbf::PagerOptions options,
                                          const Session::NoticeHandler& on_notice) {
  options.sentinel_file = kTablesFile;
  options.payload_files.assign(kSystemFiles.begin(), kSystemFiles.end());
  auto pager = std::make_unique<rbf::Pager>(std::move(directory), std::move(options));
  // The write lock is taken only to create a database, and another process may have done so by
  // then.
  const bool exists = has_system_tables(*pager);
  if (!exists && pager->options().read_only) {
    // A directory in which the course interfaces made files but no catalog reads as a database with
    // no tables, so that those files can be checked and backed up.
    const auto in_no_table = [](std::string_view /*name*/) { return false; };
    if (rbf::Transaction(*pager, rbf::Transaction::Mode::Read).find_removable(in_no_table).empty())
      fail(ErrorCode::NotFound, "there is no database in {}", pager->disk().path());
    attach_empty_catalog(*pager);
    return pager;
  }
  Session session(*pager, exists ? Session::Mode::Read : Session::Mode::Write, {}, {}, on_notice);
  if (!session.has_catalog()) create_system_tables(session);
  session.transaction().commit();
  return pager;
}

}  // namespace quire::rm
