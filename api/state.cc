#include "api/state.h"

#include "sql/stored_expression.h"

namespace quire::detail {
namespace {

// Returns how many rows a new snapshot may pin. The rows of all snapshots together pin at most a
// quarter of the buffer pool. A snapshot that has ended counts for as long as its rows still hold
// pins.
std::size_t pin_allowance(rbf::Pager& pager) {
  constexpr std::size_t kRows = 16;
  const std::size_t holders = pager.open_transactions() + pager.pool().pin_registry().size();
  return holders * kRows <= pager.pool().frame_count() / 4 ? kRows : 0;
}

}  // namespace

TransactionState::TransactionState(std::shared_ptr<Engine> engine,
                                   std::shared_ptr<IdleTransactions> idle, rm::Session::Mode mode,
                                   const rbf::Deadline& deadline)
    : engine_(std::move(engine)),
      idle_(std::move(idle)),
      pager_(engine_->pager()),
      own_session_(std::in_place, *pager_, mode, rm::SessionOptions(), deadline),
      session_(*own_session_),
      max_pinned_rows_(mode == rm::Session::Mode::Read ? pin_allowance(*pager_) : 0) {
  session_.use_compiler(sql::expression_compiler());
}

TransactionState::TransactionState(rm::Session& session)
    : engine_(std::make_shared<Engine>(session.pager())),
      pager_(engine_->pager()),
      session_(session),
      max_pinned_rows_(0) {
  session_.use_compiler(sql::expression_compiler());
}

TransactionState::~TransactionState() {
  end();
  while (spare_handles_ > 0) ::operator delete(handle_memory_[--spare_handles_]);
  while (spare_rows_ != nullptr) delete std::exchange(spare_rows_, spare_rows_->next_spare);
}

void TransactionState::dispose() noexcept {
  constexpr std::size_t kFewRows = 64;
  const rbf::Transaction& transaction = session_.transaction();
  const bool is_kept =
      idle_ && !engine_ && !aborted_ && rows_made_ <= kFewRows && !is_inherited() &&
      transaction.is_worth_keeping() &&
      idle_->put(transaction.is_snapshot() ? rm::Session::Mode::Read : rm::Session::Mode::Write,
                 *this);
  if (!is_kept) destroy();
}

bool TransactionState::begin_again(const std::shared_ptr<Engine>& engine,
                                   const rbf::Deadline& deadline) {
  if (is_inherited() || !session_.transaction().begin_again(deadline)) return false;
  engine_ = engine;
  if (session_.transaction().is_snapshot()) max_pinned_rows_ = pin_allowance(*pager_);
  return true;
}

void TransactionState::destroy() noexcept {
  if (is_inherited()) {
    os::keep_forever(this);
  } else {
    delete this;
  }
}

void TransactionState::end() noexcept {
  if (!engine_) return;
  if (is_calling_back_) {
    aborted_ = true;
    return;
  }
  if (std::exchange(callbacks_, nullptr)) {
    session_.on_notice({});
    session_.on_progress({});
  }
  if (!own_session_) {
    engine_.reset();
    return;
  }
  if (is_inherited()) {
    ++references;  // The engine keeps a pointer into this state, and never gives it back.
    os::keep_forever(this);
    engine_->end_later(session_.transaction());
  } else {
    session_.forget_commit_checks();
    session_.transaction().end();
  }
  engine_.reset();
}

// If the child had to reopen the database, its older transactions are out of date.
void TransactionState::inherit() {
  engine_->pager();
  pager_->disk().require_not_inherited();
}

void TransactionState::abort() noexcept {
  aborted_ = true;
  end();
}

Callbacks& TransactionState::callbacks() {
  if (!callbacks_) callbacks_ = std::make_unique<Callbacks>(*this);
  return *callbacks_;
}

void TransactionState::ended() const {
  if (is_calling_back_)
    fail(ErrorCode::Misuse,
         "a function or a handler cannot use the transaction that has called it");
  fail(ErrorCode::Misuse, "the transaction {}, and nothing that came from it can be used",
       aborted_ ? "was rolled back after an error" : "has ended");
}

rm::Table& TransactionState::table(std::string_view name) {
  require_usable();
  if (last_table_ == nullptr || last_table_->first != name) {
    const auto known = by_spelling_.find(name);
    last_table_ = known == by_spelling_.end() ? nullptr : &*known;
  }
  if (last_table_ != nullptr && last_table_->second->is_current()) [[likely]] {
    last_table_->second->revalidate();
    return *last_table_->second;
  }
  last_table_ = nullptr;
  rm::Table& table = **tables_.insert(session_.table(name)).first;
  if (by_spelling_.size() > 2 * tables_.size()) by_spelling_.clear();
  by_spelling_.insert_or_assign(std::string(name), &table);
  return table;
}

RowState& TransactionState::new_row() {
  RowState* row = spare_rows_;
  if (row == nullptr) {
    row = new RowState(*this);
    ++rows_made_;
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
  row.record.large.reset();
  row.next_spare = std::exchange(spare_rows_, &row);
  --live_rows_;
}

void RowState::set_values(const HeadingPtr& columns, Datums row) {
  if (heading != columns) heading = columns;
  table = &columns->definition;
  values.assign(row.begin(), row.end());
  std::size_t size = 0;
  for (const Datum value : values) size += value.bytes().size();
  std::byte* at = record.copy.resize(size).data();
  for (Datum& value : values) {
    if (!is_string(value.kind())) continue;
    std::byte* const start = std::exchange(at, copy_bytes(at, value.bytes()));
    value = {value.kind(), Bytes(start, at)};
  }
}

void refuse_empty_handle() {
  fail(ErrorCode::Misuse, "the handle is empty: it was moved from, or is past the last row");
}

}  // namespace quire::detail
