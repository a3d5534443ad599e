// Defines the public calls that set a transaction's callbacks.
#include "api/state.h"

namespace quire {
namespace {

using detail::TransactionState;

template <class Action>
void with_callbacks(const detail::Handle& handle, const Action& action) {
  detail::guarded([&] {
    auto& transaction = detail::state_of<TransactionState>(handle);
    transaction.require_usable();
    const detail::Cancellable may_call_back(transaction);
    action(transaction, transaction.callbacks());
  });
}

// Returns a handler that runs the program's own, if there is one, as a callback.
template <class... Args>
std::function<void(Args...)> as_callback(TransactionState& transaction,
                                         std::function<void(Args...)> handler) {
  if (!handler) return {};
  return [&transaction, handler = std::move(handler)](Args... args) {
    transaction.call_back([&] { handler(args...); });
  };
}

}  // namespace

detail::Callbacks::Callbacks(TransactionState& transaction)
    : check([this, &transaction] {
        if (deadline && std::chrono::steady_clock::now() >= *deadline)
          fail(ErrorCode::Cancelled, "cancelled, since the deadline has passed");
        if (should_cancel && !is_cancelled)
          transaction.call_back([&] { is_cancelled = should_cancel(); });
        if (is_cancelled) fail(ErrorCode::Cancelled, "cancelled");
      }) {}

void Snapshot::cancel_if(std::function<bool()> test) {
  with_callbacks(state_, [&](auto& /*transaction*/, detail::Callbacks& callbacks) {
    callbacks.should_cancel = std::move(test);
  });
}

void Snapshot::cancel_at(std::optional<std::chrono::steady_clock::time_point> deadline) {
  with_callbacks(state_, [&](auto& /*transaction*/, detail::Callbacks& callbacks) {
    callbacks.deadline = deadline;
  });
}

void Snapshot::on_notice(std::function<void(std::string_view)> handler) {
  with_callbacks(state_, [&](TransactionState& transaction, auto& /*callbacks*/) {
    rm::Session& session = transaction.session();
    session.on_notice(as_callback(transaction, std::move(handler)));
    if (!session.wants_notices()) return;
    for (const std::string& notice : transaction.engine().take_notices()) session.notice(notice);
  });
}

void Snapshot::on_progress(std::function<void(std::string_view, std::uint64_t)> handler) {
  with_callbacks(state_, [&](TransactionState& transaction, auto& /*callbacks*/) {
    transaction.session().on_progress(as_callback(transaction, std::move(handler)));
  });
}

}  // namespace quire
