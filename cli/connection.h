// The shell's connection to a database: it opens the database and gives each statement a
// transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"

namespace quire::cli {

// What a statement needs of a directory that may have no database yet.
enum class Need : std::uint8_t {
  Nothing,           // The statement only reads, so an empty database in memory will do.
  ExistingDatabase,  // The statement checks, saves or changes what exists.
  AnyDatabase,       // The statement makes sense in a new database too.
};

Need need_of(const Work& work);

class Connection : Immovable {
 public:
  virtual ~Connection() = default;

  // Runs before each statement. If there is no database, it creates one for AnyDatabase and throws
  // for ExistingDatabase.
  virtual void prepare(Need /*need*/) {}
  // Runs one statement's work in a transaction. If the work throws, its changes are rolled back.
  virtual void transact(bool writes, const std::function<void(rm::Session&)>& work) = 0;
  // Does the same for work that only reads files, and so can do without a catalog.
  virtual void read_files(const std::function<void(rm::Session&)>& work) { transact(false, work); }
  // Runs a command that controls transactions or databases, or drops the catalog.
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
  Databases(std::string directory, rbf::PagerOptions options, Console& console,
            std::chrono::duration<double> timeout = kDefaultTimeout,
            Creation creation = Creation::AtOnce);

  void prepare(Need need) override;
  void transact(bool writes, const std::function<void(rm::Session&)>& work) override;
  void read_files(const std::function<void(rm::Session&)>& work) override;
  void control(const Control& control) override;
  std::string prompt() const override;
  std::vector<std::string> other_databases() const override;

  // Returns true while the directory has no database of its own, or does not exist.
  bool is_missing() const;
  bool in_transaction() const { return transaction_ != nullptr || begin_is_deferred_; }
  // Returns true after "crash". The caller must then end the process without calling close().
  bool must_crash() const { return must_crash_; }
  // Rolls back any open transaction, and closes the database.
  void close();

 private:
  std::unique_ptr<rbf::Pager> open(const std::string& path, bool create,
                                   const rbf::PagerOptions& options);
  std::unique_ptr<rbf::Pager> open_for_reading(const std::string& path);
  void open_for_writing();
  rbf::Pager& pager();
  std::unique_ptr<rm::Session> begin(rm::Session::Mode mode);
  void begin_transaction();
  void end_transaction(bool commit);
  void manage(const Control& control);
  std::string folder_of(const std::string& name) const;
  std::vector<std::string> names() const;
  void require_database(const std::string& name);
  void create(const std::string& name);
  void drop(const std::string& name);
  void report_damage(const Error& error);

  std::string directory_;
  rbf::PagerOptions options_;
  Console& console_;
  std::chrono::duration<double> timeout_;
  bool lacks_permission_ = false;
  bool must_crash_ = false;
  std::string last_damage_;
  std::string current_ = "main";
  std::unique_ptr<rbf::Pager> pager_;  // This is null until a statement needs the database.
  // Reading must not create a database. So while the directory has none, a statement that only
  // reads, such as "select 1", runs on this empty database in memory.
  std::unique_ptr<rbf::Pager> empty_database_;
  // After "begin" on a missing database, the transaction starts with the statement that creates it.
  bool begin_is_deferred_ = false;
  // This is set from "begin" until the transaction ends.
  std::unique_ptr<rm::Session> transaction_;
};

}  // namespace quire::cli
