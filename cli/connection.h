// The shell's connection to a database: it opens the database and gives each statement a
// transaction.
#pragma once

#include "cli/language/control.h"
#include "commands/outline.h"

namespace quire::cli {

class Connection : Immovable {
 public:
  virtual ~Connection() = default;

  // Calls `work` in the kind of transaction that the command needs. If that throws, the command's
  // changes are rolled back.
  virtual void transact(const Command& command, const std::function<void(Snapshot&)>& work) = 0;
  // Runs a statement that controls transactions or databases.
  virtual void control(const Control& control) = 0;
  virtual std::string prompt() const = 0;
  // Returns the names of the directory's databases, except the one in use.
  virtual std::vector<std::string> other_databases() const { return {}; }
};

// The connection of the quire program. It reaches the database in a directory, which is called
// "main", and further ones in folders inside that.
//
// A database is opened read-only until a statement changes it, so that reading alters no file.
class Databases final : public Connection {
 public:
  static constexpr std::chrono::duration<double> kDefaultTimeout{5};

  // Says when a missing database is created.
  enum class Creation : std::uint8_t { AtOnce, WhenNeeded };

  // A change waits for other processes' transactions for as long as `timeout`.
  Databases(std::string directory, const Options& options, Console& console,
            std::chrono::duration<double> timeout = kDefaultTimeout,
            Creation creation = Creation::AtOnce);

  void transact(const Command& command, const std::function<void(Snapshot&)>& work) override;
  void control(const Control& control) override;
  std::string prompt() const override;
  std::vector<std::string> other_databases() const override;

  // If there is no database, this creates one for AnyDatabase, and throws for ExistingDatabase.
  void provide(commands::Need need);
  // Returns the database in use, which is opened for reading if it is not open yet.
  Database& open();
  // Returns true while the directory has no database of its own, or does not exist.
  bool is_missing() const;
  bool in_transaction() const { return writer_ || reader_ || begin_is_deferred_; }
  // Returns true after "crash". The caller must then end the process without calling close().
  bool must_crash() const { return must_crash_; }
  // Rolls back any open transaction, and closes the database.
  void close();

 private:
  struct Opened {
    Database database;
    bool is_writable;
  };

  Opened open_folder(const std::string& path, bool for_writing);
  Opened open_for_reading(const std::string& path);
  void open_for_writing();
  Transaction wait_to_write();
  void run_in_transaction(const Command& command, const std::function<void(Snapshot&)>& work);
  bool reads_without_catalog(const std::function<void(Snapshot&)>& work);
  void begin(Control::Verb verb);
  void begin_to_write();
  void end_transaction(bool commit);

  void manage(const Control& control);
  std::string folder_of(const std::string& name) const;
  std::vector<std::string> names() const;
  void require_database(const std::string& name);
  void create(const std::string& name);
  void drop(const std::string& name);

  std::string directory_;
  Options options_;
  Console& console_;
  std::chrono::duration<double> timeout_;
  bool lacks_permission_ = false;
  bool has_noted_cache_size_ = false;
  bool must_crash_ = false;
  std::string current_ = "main";
  std::optional<Opened> opened_;  // This is empty until a statement needs the database.
  // Reading must not create a database. So while the directory has none, a statement that only
  // reads, such as "select 1", runs on this empty database in memory.
  std::optional<Database> empty_database_;

  // After "begin" on a missing database, the transaction starts with the statement that creates it.
  bool begin_is_deferred_ = false;
  // One of these two is set from "begin" until the transaction ends. It is the reader after "begin
  // read only", and also if the database could not be opened for writing.
  std::optional<Transaction> writer_;
  std::optional<Snapshot> reader_;
  bool began_read_only_ = false;
};

}  // namespace quire::cli
