// How the shell comes by a transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"

namespace quire::cli {

class Connection : Immovable {
 public:
  virtual ~Connection() = default;

  // Runs one statement's work. If that throws, it leaves no trace.
  virtual void transact(bool writes, const std::function<void(rm::Session&)>& work) = 0;
  // Transactions, databases, and dropping the catalog.
  virtual void control(const Control& control) = 0;
  virtual std::string prompt() const = 0;
};

// The database in a directory, and further ones in folders inside it.
class Databases final : public Connection {
 public:
  static constexpr std::chrono::duration<double> kDefaultTimeout{5};

  // A change waits for other processes' transactions for as long as `timeout`.
  Databases(std::string directory, rbf::PagerOptions options, Console& console,
            std::chrono::duration<double> timeout = kDefaultTimeout);

  void transact(bool writes, const std::function<void(rm::Session&)>& work) override;
  void control(const Control& control) override;
  std::string prompt() const override;

  bool in_transaction() const { return transaction_ != nullptr; }
  // Rolls back what is open.
  void close();

 private:
  std::unique_ptr<rbf::Pager> open(const std::string& path, bool create,
                                   const rbf::PagerOptions& options);
  std::unique_ptr<rbf::Pager> open_at_least_to_read(const std::string& path, bool create);
  bool has_settled_for_reading() const {
    return pager_->options().read_only && !options_.read_only;
  }
  void open_for_writing();
  void require_writable();
  std::unique_ptr<rm::Session> begin(rm::Session::Mode mode);
  void end_transaction(bool commit);
  void manage(const Control& control);
  std::string folder_of(const std::string& name) const;
  std::vector<std::string> names() const;
  void require_database(const std::string& name) const;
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
  std::unique_ptr<rbf::Pager> pager_;
  std::unique_ptr<rm::Session> transaction_;  // Between begin and commit.
};

}  // namespace quire::cli
