#include "rbf/transaction/pager.h"

#include "base/checksum.h"

namespace quire::rbf {

Pager::Pager(std::unique_ptr<FileSystem> system, PagerOptions options)
    : storage_(std::move(system), std::move(options)),
      follower_(storage_),
      journal_(storage_, follower_),
      writer_(storage_.members) {}

Pager::~Pager() {
  attempt([&] { close(); });
}

std::string Pager::new_temporary_name() const {
  return storage_.members.follows() ? ""
                                    : temporary_name(storage_.log.database(), random_identity());
}

Inheritance Pager::claim(bool patient) {
  const bool is_sole_writer = !options().read_only && !options().shared;
  if (is_sole_writer) {
    if (const Inheritance answer = disk().claim(patient); answer != Inheritance::CarryOn)
      return answer;
  } else {
    if (!disk().part_with_lock()) return Inheritance::Never;
    // A process that has replayed the log would share its parked pages with the child.
    if (!options().read_only || !is_log_as_opened()) return Inheritance::Reopen;
  }
  Membership& members = storage_.members;
  members.join_again();
  if (members.follows()) storage_.horizon.post_again();
  // A writer may have come before the pins were posted.
  if (!is_sole_writer && !is_log_as_opened()) return Inheritance::Reopen;
  if (is_sole_writer || members.is_first()) storage_.publisher.publish_head();
  members.admit_next();
  disk().carry_on();
  return Inheritance::CarryOn;
}

bool Pager::is_log_as_opened() {
  std::array<std::byte, kSectorSize> sector{};
  BrieflyOpen(disk().system(), Log::kName, OpenMode::Read).read_start(sector);
  return storage_.log.is_still_closed(sector);
}

void Pager::enter() {
  const std::scoped_lock lock(mutex_);
  if (closed_) fail(ErrorCode::Misuse, "the database {} is closed", disk().path());
  ++transactions_;
}

void Pager::leave() noexcept {
  const std::scoped_lock lock(mutex_);
  --transactions_;
}

Pager::View Pager::begin_read(Attachment& attachment) {
  enter();
  View view;
  try {
    if (storage_.members.follows()) view.pin = follower_.pin_newest();
    view.stamp = stamps().hold_visible(attachment);
  } catch (...) {
    if (view.pin) storage_.horizon.unpin(*view.pin);
    leave();
    throw;
  }
  return view;
}

bool Pager::read_again(View& view, const Attachment& attachment) {
  if (view.lane == nullptr) view.lane = stamps().take_lane();
  if (view.lane == nullptr) return false;
  const bool follows = storage_.members.follows();
  // Busy first, and then the look at closed_. close() does the reverse.
  view.lane->stamp = follows ? Lane::kNoStampYet : stamps().visible();
  try {
    if (!closed_) {
      if (follows) view.pin = follower_.pin_newest();
      if (stamps().hold_visible_in(*view.lane, attachment)) {
        view.stamp = view.lane->stamp.load(std::memory_order_relaxed);
        return true;
      }
    }
  } catch (...) {
    end_read(view);
    throw;
  }
  end_read(view);
  return false;
}

void Pager::end_read(View& view) noexcept {
  if (view.lane == nullptr) stamps().release(view.stamp);
  if (view.pin) storage_.horizon.unpin(*view.pin);
  view.pin.reset();
  view.lane == nullptr ? leave() : view.lane->stamp.store(Lane::kIdle, std::memory_order_release);
}

void Pager::require_turn(Waited waited) {
  if (waited == Waited::Enough) return;
  const std::string& path = storage_.disk.path();
  if (waited == Waited::TooLong)
    throw NoTurn(
        fmt::format("the database {} is in use, by a transaction that did not end in time", path),
        name_writer());
  fail(ErrorCode::Misuse,
       "this thread already has a write transaction open on {}; commit it or roll it back first",
       path);
}

Journal& Pager::begin_write(const Patience& patience) {
  require_turn(writer_.lock(patience));
  bool has_entered = false;
  try {
    enter();
    has_entered = true;
    require_turn(journal_.enter_turn(patience));
  } catch (...) {
    writer_.unlock();
    if (has_entered) leave();
    throw;
  }
  return journal_;
}

void Pager::end_write() noexcept {
  const std::uint64_t ticket = storage_.publisher.ticket();
  writer_.unlock();
  storage_.publisher.await(ticket);
  journal_.leave_turn();
  leave();
}

void Pager::checkpoint_if_idle() {
  attempt([&] {
    Journal& journal = begin_write(Patience::none());
    attempt([&] { journal.checkpointer().run(); });
    end_write();
  });
}

void Pager::close() {
  {
    const std::scoped_lock lock(mutex_);
    if (closed_.exchange(true)) return;
    if (transactions_ > 0 || stamps().is_any_lane_busy()) {
      closed_ = false;
      fail(ErrorCode::Misuse, "cannot close {} while a transaction or a snapshot is open",
           disk().path());
    }
  }
  const auto leave_directory = [&] {
    storage_.members.leave();
    disk().close();
  };
  disk().begin_closing();
  try {
    if (!options().read_only) journal_.close();
  } catch (...) {
    leave_directory();
    throw;
  }
  leave_directory();
}

}  // namespace quire::rbf
