// A transaction that knows about tables.
#pragma once

#include <map>

#include "rm/table.h"

namespace quire::rm {

struct SessionOptions {
  // A new table's file gets the table's name, not its number.
  bool name_files_after_tables = false;
  // Of values and of names.
  rbf::TextRules text = rbf::TextRules::Strict;
  // An insert takes the earliest page with room, even if rows then scan out of order.
  bool fill_gaps = false;
  // New indexes have the textbook's shape, whatever their definition asks for.
  bool textbook_trees = false;
};

class Session : Immovable {
 public:
  using Mode = rbf::Transaction::Mode;
  // Called now and then during long work, with the rows done so far. It may throw to cancel.
  using ProgressHandler = std::function<void(std::string_view activity, std::uint64_t rows)>;

  Session(rbf::Pager& pager, Mode mode, SessionOptions options = {},
          const rbf::Deadline& deadline = {}, rbf::HeapScan::DamageHandler on_damage = {})
      : transaction_(pager, mode, deadline), options_(options), on_damage_(std::move(on_damage)) {
    if (!has_catalog()) [[unlikely]]
      find_catalog();
  }

  rbf::Transaction& transaction() { return transaction_; }
  rbf::Pager& pager() const { return transaction_.pager(); }
  const SessionOptions& options() const { return options_; }

  bool has_catalog() const { return transaction_.payload() != nullptr; }
  const Catalog& catalog() const;
  void set_catalog(std::shared_ptr<const Catalog> catalog) {
    transaction_.set_payload(std::move(catalog));
  }
  // The table as it is defined now. A schema change makes the handle stale; ask again then.
  std::shared_ptr<Table> table(std::string_view name) { return table(catalog().table(name)); }
  const std::shared_ptr<Table>& table(const TableDefPtr& definition);

  void on_progress(ProgressHandler handler) { on_progress_ = std::move(handler); }
  // Call once a row.
  void tick(std::string_view activity, std::uint64_t rows) const {
    if (rows % kRowsPerTick == 0 && on_progress_) [[unlikely]]
      on_progress_(activity, rows);
  }

  // When salvaging, scans report the pages they skip to the constructor's `on_damage`.
  void report_damage(const Error& error) const {
    if (on_damage_) on_damage_(error);
  }
  // When salvaging, reports the damage that stops `action`. Otherwise that is thrown.
  void unless_damaged(const std::function<void()>& action) const;

 private:
  static constexpr std::uint64_t kRowsPerTick = 1024;

  void find_catalog();

  rbf::Transaction transaction_;
  SessionOptions options_;
  std::map<std::int32_t, std::shared_ptr<Table>> tables_;
  ProgressHandler on_progress_;
  rbf::HeapScan::DamageHandler on_damage_;
};

// Opens or creates the database in a directory, with its catalog loaded.
std::unique_ptr<rbf::Pager> open_database(std::unique_ptr<os::FileSystem> directory,
                                          rbf::PagerOptions options,
                                          const rbf::HeapScan::DamageHandler& on_damage = {});

}  // namespace quire::rm
