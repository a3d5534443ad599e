#include "rm/rules/end_of_statement_checks.h"

#include "base/fail.h"
#include "base/scope_exit.h"
#include "rbf/file/external_sort.h"
#include "rm/session.h"

namespace quire::rm {

// The queue keeps its items in external sorts, which spill to disk and give them back in key order.
//
//   an item's key:                 | the subject's position in subjects_ u32 | a key |
//   the payload of `on update`:    | the child's RID | the parent's new key |
class EndOfStatementChecks::Queue {
 public:
  // A Subject is what an item is about: a unique index, or a foreign key and what happened to it.
  struct Subject {
    Index* index = nullptr;
    const ResolvedForeignKey* foreign_key = nullptr;
    KeyChange change = KeyChange::ChildSet;

    bool operator==(const Subject&) const = default;
  };

  explicit Queue(Session& session) : session_(session) {}

  void add_check(Subject subject, Bytes key) { add(checks_, subject, key, {}); }
  void add_action(Subject subject, Bytes key, Bytes payload) {
    add(actions_, subject, key, payload);
  }

  void run_actions(EndOfStatementChecks& checks) {
    for (depth_ = 1; actions_; ++depth_) {
      drain(actions_, [&](Subject subject, Bytes key, Bytes payload) {
        if (subject.change == KeyChange::ParentDeleted) {
          apply_on_delete(*subject.foreign_key, unpack_key(key, key_text_), checks);
        } else {
          apply_on_update(*subject.foreign_key, unpack_key(key, key_text_), payload, checks);
        }
      });
    }
  }

  void run_checks() {
    drain(checks_, [&](Subject subject, Bytes key, Bytes /*payload*/) {
      if (subject.index != nullptr) {
        check_unique(*subject.index, key);
      } else {
        subject.foreign_key->require_no_orphan(session_, unpack_key(key, key_text_),
                                               subject.change);
      }
    });
  }

 private:
  using List = std::unique_ptr<rbf::ExternalSort>;

  void add(List& list, Subject subject, Bytes key, Bytes payload) {
    constexpr std::size_t kMemoryPerList = 4 * kMiB;
    const auto found = std::ranges::find(subjects_, subject);
    item_.clear();
    item_.put<std::uint32_t>(static_cast<std::uint32_t>(found - subjects_.begin()));
    item_.append(key);
    if (found == subjects_.end()) subjects_.push_back(subject);
    if (!list) list = std::make_unique<rbf::ExternalSort>(session_.pager().disk(), kMemoryPerList);
    list->add(item_, payload);
  }

  // Takes the list's items before it visits them, so `visit` may start the list anew.
  template <class Visit>
  void drain(List& list, const Visit& visit) {
    for (const List taken = std::move(list); taken && taken->next(); tick()) {
      const Bytes item = taken->key();
      visit(subjects_[load<std::uint32_t>(item.data())], item.subspan(sizeof(std::uint32_t)),
            taken->payload());
    }
  }

  void apply_on_delete(const ResolvedForeignKey& foreign_key, const KeyValues& key,
                       EndOfStatementChecks& checks) {
    Table& child = *session_.table(foreign_key.child().table);
    const Action action = foreign_key.definition().on_delete;
    for (IndexCursor rows = foreign_key.children(session_, key); rows.next(); tick()) {
      require_depth(foreign_key, "delete");
      if (action == Action::Cascade) {
        child.erase(rows.rid(), &checks);
      } else {
        set_key(child, rows.rid(), foreign_key, replacement(child, foreign_key, action), checks);
      }
    }
  }

  // The statement itself may have deleted the child by now, or have given it another parent.
  void apply_on_update(const ResolvedForeignKey& foreign_key, const KeyValues& old_key,
                       Bytes payload, EndOfStatementChecks& checks) {
    Table& child = *session_.table(foreign_key.child().table);
    const auto rid = load<Rid>(payload.data());
    if (rbf::StoredRecord record;
        !child.heap().read(rid, record) ||
        !foreign_key.matches(foreign_key.child().key_in(record.view), old_key))
      return;
    require_depth(foreign_key, "change");
    const Action action = foreign_key.definition().on_update;
    set_key(child, rid, foreign_key,
            action == Action::Cascade ? unpack_key(payload.subspan(sizeof(Rid)), new_key_text_)
                                      : replacement(child, foreign_key, action),
            checks);
  }

  // Returns the values of `set null` or `set default`.
  static KeyValues replacement(Table& child, const ResolvedForeignKey& foreign_key, Action action) {
    KeyValues values;
    for (const std::size_t column : foreign_key.child().columns)
      values.push_back(action == Action::SetDefault ? child.default_of(column) : Datum());
    return values;
  }

  static void set_key(Table& child, Rid rid, const ResolvedForeignKey& foreign_key,
                      const KeyValues& key, EndOfStatementChecks& checks) {
    child.update(rid, foreign_key.child().columns, {key.data(), key.size()}, &checks);
  }

  void require_depth(const ResolvedForeignKey& foreign_key, std::string_view verb) const {
    if (depth_ <= kMaxCascadeDepth) return;
    fail(ErrorCode::Limit,
         "table \"{}\": the foreign key \"{}\" would take a cascade past its limit of {} "
         "levels; {} the rows further down first",
         foreign_key.child().table->name, foreign_key.definition().name, kMaxCascadeDepth, verb);
  }

  static void check_unique(Index& index, Bytes key) {
    IndexCursor rows(index, ix::KeyRange::only(key));
    if (rows.next() && rows.next()) index.table().refuse(index.duplicate_error(key));
  }

  void tick() { session_.tick("following keys", ++steps_); }

  Session& session_;
  std::vector<Subject> subjects_;
  List actions_;
  List checks_;
  std::size_t depth_ = 0;  // This counts the rounds of the cascade that is running.
  Buffer item_;
  Buffer key_text_;  // These two hold the texts of the keys that were unpacked last.
  Buffer new_key_text_;
  std::uint64_t steps_ = 0;
};

namespace {

Buffer packed(const KeyValues& key) {
  Buffer bytes;
  pack_key(key, bytes);
  return bytes;
}

}  // namespace

EndOfStatementChecks::Queue& EndOfStatementChecks::queue(Session& session) {
  if (!queue_) queue_ = std::make_shared<Queue>(session);
  return *queue_;
}

void EndOfStatementChecks::defer_unique_check(Session& session, Index& index, Bytes key) {
  if (is_upsert_ && !is_cascading_) throw index.duplicate_error(key);
  queue(session).add_check({.index = &index}, key);
}

void EndOfStatementChecks::defer_parent_check(Session& session,
                                              const ResolvedForeignKey& foreign_key,
                                              const KeyValues& key, KeyChange change) {
  if (foreign_key.definition().is_deferred) {
    session.commit_checks().defer(foreign_key, key, change);
  } else {
    queue(session).add_check({.foreign_key = &foreign_key, .change = change}, packed(key));
  }
}

void EndOfStatementChecks::defer_on_delete(Session& session, const ResolvedForeignKey& foreign_key,
                                           const KeyValues& key) {
  queue(session).add_action({.foreign_key = &foreign_key, .change = KeyChange::ParentDeleted},
                            packed(key), {});
}

void EndOfStatementChecks::defer_on_update(Session& session, const ResolvedForeignKey& foreign_key,
                                           Rid child, const KeyValues& old_key,
                                           const KeyValues& new_key) {
  Buffer payload;
  payload.put<Rid>(child);
  pack_key(new_key, payload);
  queue(session).add_action({.foreign_key = &foreign_key, .change = KeyChange::ParentUpdated},
                            packed(old_key), payload);
}

void EndOfStatementChecks::run_cascades() {
  if (!queue_) return;
  const Setting cascading(is_cascading_, true);
  queue_->run_actions(*this);
}

void EndOfStatementChecks::run() {
  if (!queue_) return;
  run_cascades();
  queue_->run_checks();
  queue_.reset();
}

}  // namespace quire::rm
