// How the shell comes by a transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"

namespace quire::cli {

// What a statement needs of a directory that may have no database yet.
enum class Need : std::uint8_t {
  Nothing,           // It only reads, and an empty database in memory can stand in.
  ExistingDatabase,  // It checks, saves or changes what exists.
  AnyDatabase,       // It makes sense in a new database too.
};

Need need_of(const Work& work);

class Connection : Immovable {
 public:
  virtual ~Connection() = default;

  // Runs before each statement. If there is no database, it creates one for AnyDatabase and throws
  // for ExistingDatabase.
  virtual void prepare(Need /*need*/) {}
  // Runs one statement's work. If that throws, it leaves no trace.
  virtual void transact(bool writes, const std::function<void(rm::Session&)>& work) = 0;
  // Transactions, databases, and dropping the catalog.
  virtual void control(const Control& control) = 0;
  virtual std::string prompt() const = 0;
  // The names of the directory's databases, but for the one in use.
  virtual std::vector<std::string> other_databases() const { return {}; }
};

// The database in a directory, and further ones in folders inside it.
//
// A database is opened read-only until a statement changes it, so that reading alters no file.
class Databases final : public Connection {
 public:
  static constexpr std::chrono::duration<double> kDefaultTimeout{5};

  // When a missing database is created.
  enum class Creation : std::uint8_t { AtOnce, WhenNeeded };

  // A change waits for other processes' transactions for as long as `timeout`.
  Databases(std::string directory, rbf::PagerOptions options, Console& console,
            std::chrono::duration<double> timeout = kDefaultTimeout,
            Creation creation = Creation::AtOnce);

  void prepare(Need need) override;
  void transact(bool writes, const std::function<void(rm::Session&)>& work) override;
  void control(const Control& control) override;
  std::string prompt() const override;
  std::vector<std::string> other_databases() const override;

  // True while the directory has no database of its own, or does not exist.
  bool is_missing() const;
  bool in_transaction() const { return transaction_ != nullptr || begin_is_deferred_; }
  // Rolls back what is open.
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
  std::string last_damage_;
  std::string current_ = "main";
  std::unique_ptr<rbf::Pager> pager_;  // Null until a statement needs it.
  // An empty database in memory, for what needs no table while the real one is missing.
  std::unique_ptr<rbf::Pager> stand_in_;
  // After "begin" on a missing database, the transaction starts with the statement that creates it.
  bool begin_is_deferred_ = false;
  std::unique_ptr<rm::Session> transaction_;  // Between begin and commit.
};

}  // namespace quire::cli
