// Defines the public classes Database, Snapshot and Transaction.
#include "api/state.h"
#include "rbf/file/memory_directory.h"
#include "rm/schema/maintenance.h"
#include "sql/stored_expression.h"

namespace quire {
namespace {

using detail::Access;
using detail::guarded;
using detail::TransactionState;
using Mode = rm::Session::Mode;

using Opened = std::shared_ptr<detail::TransactionPool>;

detail::TransactionPool& require(const Opened& pool) {
  if (!pool) detail::refuse_empty_handle();
  return *pool;
}

rbf::Pager& pager_of(const Opened& pool) { return *require(pool).engine().pager(); }

template <class Public>
Public begin(const Database& database, const Opened& pool, Mode mode,
             const rbf::Deadline& deadline = {}) {
  return guarded([&] {
    // The exit handler must be registered after a static Database's destructor is, so the
    // Database's constructor would be too early.
    if (require(pool).engine().is_new_to_thread() && os::is_static(&database)) os::watch_for_exit();
    return Access::make<Public>(pool->begin(mode, deadline));
  });
}

rbf::Transaction& transaction_of(const detail::Handle& handle) {
  return detail::state_of<TransactionState>(handle).session().transaction();
}

void end(const detail::Handle& handle) noexcept {
  if (handle.get() != nullptr) static_cast<TransactionState*>(handle.get())->end();
}

template <class Public>
Public open_table(const detail::Handle& handle, std::string_view name) {
  return guarded([&] {
    auto& state = detail::state_of<TransactionState>(handle);
    return Access::make<Public>(state.new_handle<detail::TableState>(state.table(name)));
  });
}

}  // namespace

rbf::PagerOptions detail::pager_options(const Options& options) {
  rbf::require_page_size(options.page_size);
  require_at_most(options.sync, Sync::Normal, "Sync");
  rbf::PagerOptions pager;
  pager.cache_size = options.cache_size;
  pager.page_size = options.page_size;
  pager.sync = options.sync;
  pager.read_only = options.read_only || options.salvage;
  pager.shared = options.shared;
  pager.salvage = options.salvage;
  return pager;
}

Database::Database(const std::filesystem::path& directory, const Options& options) {
  guarded([&] {
    const rbf::PagerOptions wanted = detail::pager_options(options);
    std::vector<std::string> notices;
    std::unique_ptr<rbf::Pager> pager =
        rm::open_database(os::open_directory(directory.string(), !wanted.read_only), wanted,
                          [&](std::string_view notice) { notices.emplace_back(notice); });
    pool_ = std::make_shared<detail::TransactionPool>(std::move(pager), std::move(notices));
  });
}

// The database's files are in memory too, so a large cache would only hold them twice.
Database Database::in_memory() {
  return guarded([] {
    rbf::PagerOptions options;
    options.cache_size = 8 * kMiB;
    options.log_limit = 2 * kMiB;
    options.sync = Sync::Normal;
    options.exclusive = true;
    return Access::make_database(rm::open_database(rbf::new_memory_directory(), options));
  });
}

// A static Database is destroyed at exit, while other threads may still be using it. It then stays
// open until the process ends, which costs no commit.
Database::~Database() {
  if (os::is_exiting() && pool_ && os::is_static(this) && !os::is_only_thread()) {
    os::keep_forever(new (std::nothrow) std::shared_ptr(pool_));
    pool_->engine().checkpoint_if_idle();
  }
}

Snapshot Database::read() const { return begin<Snapshot>(*this, pool_, Mode::Read); }

Transaction Database::write() { return begin<Transaction>(*this, pool_, Mode::Write); }

std::optional<Transaction> Database::try_write(std::chrono::duration<double> timeout) {
  return try_write(timeout, {});
}

std::optional<Transaction> Database::try_write(std::chrono::duration<double> timeout,
                                               const std::function<bool()>& cancel_if) {
  rbf::Deadline deadline = rbf::Deadline::of(timeout);
  deadline.should_cancel = cancel_if ? &cancel_if : nullptr;
  try {
    return begin<Transaction>(*this, pool_, Mode::Write, deadline);
  } catch (const rbf::LockTimeout&) {
    return std::nullopt;
  }
}

std::size_t Database::cache_size() const {
  rbf::Pager& pager = pager_of(pool_);
  return pager.pool().frame_count() * pager.page_size();
}

std::vector<std::string> Database::check() const {
  return guarded([&] {
    rm::Session session(pager_of(pool_), Mode::Read);
    session.use_compiler(sql::expression_compiler());
    return rm::check(session);
  });
}

void Database::backup(const std::filesystem::path& directory) const {
  guarded([&] {
    rm::Session session(pager_of(pool_), Mode::Read);
    rm::back_up(session, directory.string());
  });
}

void Database::checkpoint() {
  guarded([&] { rbf::Transaction(pager_of(pool_), Mode::Write).checkpoint(); });
}

void Database::close() {
  guarded([&] { require(pool_).close(); });
}

Snapshot::~Snapshot() { end(state_); }

Snapshot& Snapshot::operator=(Snapshot&& other) noexcept {
  if (this != &other) end(std::exchange(state_, std::move(other.state_)));
  return *this;
}

TableView Snapshot::table(std::string_view name) const {
  return open_table<TableView>(state_, name);
}

Table Transaction::table(std::string_view name) { return open_table<Table>(state_, name); }

void Transaction::savepoint(std::string_view name) {
  guarded([&] { transaction_of(state_).set_savepoint(name); });
}

void Transaction::rollback_to(std::string_view name) {
  guarded([&] { transaction_of(state_).roll_back_to_savepoint(name); });
}

void Transaction::release(std::string_view name) {
  guarded([&] { transaction_of(state_).release_savepoint(name); });
}

void Transaction::commit() {
  try {
    guarded([&] {
      rm::Session& session = detail::state_of<TransactionState>(state_).session();
      session.run_commit_checks();
      session.transaction().commit_and_end();
    });
  } catch (...) {
    end(state_);
    throw;
  }
  end(state_);
}

void Transaction::rollback() noexcept { end(state_); }

}  // namespace quire
