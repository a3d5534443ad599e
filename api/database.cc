// Database, Snapshot and Transaction.
#include "api/state.h"
#include "rm/maintenance.h"

namespace quire {
namespace detail {
namespace {

// The rows of all snapshots together pin at most a quarter of the pool. One that has ended counts
// for as long as its rows keep it on the pin board.
std::size_t pin_allowance(rbf::Pager& pager) {
  constexpr std::size_t kRows = 16;
  const std::size_t holders = pager.open_transactions() + pager.pool().pin_board().size();
  return holders * kRows <= pager.pool().frame_count() / 4 ? kRows : 0;
}

}  // namespace

TransactionState::TransactionState(std::shared_ptr<Engine> engine, rm::Session::Mode mode,
                                   const rbf::Patience& patience)
    : engine_(std::move(engine)),
      pager_(engine_->pager()),
      session_(*pager_, mode, {}, patience),
      max_pinned_rows_(mode == rm::Session::Mode::Read ? pin_allowance(*pager_) : 0) {}

TransactionState::~TransactionState() {
  end();
  while (spare_rows_ != nullptr) delete std::exchange(spare_rows_, spare_rows_->next_spare);
}

void TransactionState::dispose() noexcept {
  if (is_inherited()) {
    keep_forever(this);
  } else {
    delete this;
  }
}

void TransactionState::end() noexcept {
  if (!engine_) return;
  if (is_inherited()) {
    ++references;  // The engine's, which it never gives back.
    keep_forever(this);
    engine_->end_later(session_.transaction());
  } else {
    session_.transaction().end();
  }
  engine_.reset();
}

// If the child had to reopen the database, its older transactions are out of date.
void TransactionState::inherit() {
  engine_->pager();
  pager_->disk().require_own();
}

void TransactionState::abort() noexcept {
  aborted_ = true;
  end();
}

void TransactionState::ended() const {
  fail(ErrorCode::Misuse, "the transaction {}, and nothing that came from it can be used",
       aborted_ ? "was rolled back after an error" : "has ended");
}

rm::Table& TransactionState::table(std::string_view name) {
  return **tables_.insert(session().table(name)).first;
}

RowState& TransactionState::new_row() {
  RowState* row = spare_rows_;
  if (row == nullptr) {
    row = new RowState(*this);
  } else {
    spare_rows_ = row->next_spare;
    row->keep_alive = Handle(this);
  }
  ++live_rows_;
  return *row;
}

void TransactionState::recycle(RowState& row) noexcept {
  const Handle last_use = std::move(row.keep_alive);
  row.record.page.reset();
  row.heading.reset();
  if (row.record.copy.size() > pager_->page_size()) row.record.copy = {};
  row.next_spare = std::exchange(spare_rows_, &row);
  --live_rows_;
}

void refuse_empty_handle() {
  fail(ErrorCode::Misuse, "the handle is empty: it was moved from, or is past the last row");
}

}  // namespace detail

namespace {

using detail::Access;
using detail::guarded;
using detail::TransactionState;
using Mode = rm::Session::Mode;

detail::Engine& require(const std::shared_ptr<detail::Engine>& engine) {
  if (!engine) detail::refuse_empty_handle();
  return *engine;
}

template <class Public>
Public begin(const Database& database, const std::shared_ptr<detail::Engine>& engine, Mode mode,
             const rbf::Patience& patience = {}) {
  return guarded([&] {
    // The handler must be registered after the static's destructor, so the constructor is too
    // early.
    if (require(engine).is_new_to_thread() && is_static(&database)) watch_for_exit();
    if (mode == Mode::Write) engine->pager()->disk().require_writable();
    return Access::make<Public>(new TransactionState(engine, mode, patience));
  });
}

void end(const detail::Handle& handle) noexcept {
  if (handle.get() != nullptr) static_cast<TransactionState*>(handle.get())->end();
}

template <class Public>
Public open_table(const detail::Handle& handle, std::string_view name) {
  return guarded([&] {
    auto& state = detail::state_of<TransactionState>(handle);
    return Access::make<Public>(new detail::TableState(state, state.table(name)));
  });
}

}  // namespace

Database::Database(const std::filesystem::path& directory, const Options& options) {
  guarded([&] {
    rbf::PagerOptions pager;
    pager.cache_size = options.cache_size;
    pager.page_size = options.page_size;
    pager.sync = options.sync;
    pager.read_only = options.read_only;
    pager.shared = options.shared;
    rbf::require_page_size(options.page_size);
    require_at_most(options.sync, Sync::Normal, "Sync");
    engine_ = std::make_shared<detail::Engine>(
        rm::open_database(rbf::open_directory(directory.string(), !options.read_only), pager));
  });
}

// A static Database is destroyed at exit, while other threads may still be using it. It then stays
// open until the process ends, which costs no commit.
Database::~Database() {
  if (is_exiting() && engine_ && is_static(this) && !is_only_thread()) {
    keep_forever(new (std::nothrow) std::shared_ptr(engine_));
    engine_->checkpoint_if_idle();
  }
}

Snapshot Database::read() const { return begin<Snapshot>(*this, engine_, Mode::Read); }

Transaction Database::write() { return begin<Transaction>(*this, engine_, Mode::Write); }

std::optional<Transaction> Database::try_write(std::chrono::duration<double> timeout) {
  try {
    return begin<Transaction>(*this, engine_, Mode::Write, rbf::Patience::of(timeout));
  } catch (const rbf::NoTurn&) {
    return std::nullopt;
  }
}

std::vector<std::string> Database::check() const {
  return guarded([&] {
    rm::Session session(*require(engine_).pager(), Mode::Read);
    return rm::check(session);
  });
}

void Database::backup(const std::filesystem::path& directory) const {
  guarded([&] {
    rm::Session session(*require(engine_).pager(), Mode::Read);
    rm::back_up(session, directory.string());
  });
}

void Database::checkpoint() {
  guarded([&] { rbf::Transaction(*require(engine_).pager(), Mode::Write).checkpoint(); });
}

void Database::close() {
  guarded([&] { require(engine_).close(); });
}

Snapshot::~Snapshot() { end(state_); }

Snapshot& Snapshot::operator=(Snapshot&& other) noexcept {
  if (this != &other) end(std::exchange(state_, std::move(other.state_)));
  return *this;
}

std::vector<std::string> Snapshot::table_names() const {
  return guarded([&] {
    std::vector<std::string> names;
    for (const rm::TableDefPtr& table :
         detail::state_of<TransactionState>(state_).session().catalog().user_tables())
      names.push_back(table->name);
    return names;
  });
}

TableView Snapshot::table(std::string_view name) const {
  return open_table<TableView>(state_, name);
}

Table Transaction::table(std::string_view name) { return open_table<Table>(state_, name); }

Table Transaction::create_table(std::string_view name, const std::vector<Column>& columns,
                                const TableOptions& options) {
  return guarded([&] {
    rm::TableSpec spec{.name = std::string(name),
                       .columns = {},
                       .primary_key = options.primary_key,
                       .layout = options.layout};
    for (const Column& column : columns) spec.columns.push_back(detail::spec_of(column));
    rm::Session& session = detail::state_of<TransactionState>(state_).session();
    rbf::Savepoint savepoint(session.transaction());
    rm::create_table(session, spec);
    Table created = table(name);
    savepoint.release();
    return created;
  });
}

void Transaction::drop_table(std::string_view name) {
  guarded([&] { rm::drop_table(detail::state_of<TransactionState>(state_).session(), name); });
}

void Transaction::commit() {
  try {
    guarded([&] {
      detail::state_of<TransactionState>(state_).session().transaction().commit_and_end();
    });
  } catch (...) {
    end(state_);
    throw;
  }
  end(state_);
}

void Transaction::rollback() noexcept { end(state_); }

}  // namespace quire
