#include "rm/end_of_statement_checks.h"

#include "base/fail.h"
#include "rbf/file/external_sort.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

constexpr std::size_t kMemoryPerList = 4 * kMiB;

// Only a key that a child has or gets is queued, so the child's types can hold it.
std::vector<ix::KeyPart> parts_of(const ResolvedForeignKey& foreign_key) {
  return foreign_key.child().table->key_parts(foreign_key.child().columns);
}

}  // namespace

// The queue keeps its items in external sorts, which spill to disk and give them back in key order.
//
//   an item:  | the subject's position in subjects_ u32 | a key |
class EndOfStatementChecks::Queue {
 public:
  // A Subject is what an item is about: a unique index, or a foreign key's child or parent side.
  struct Subject {
    Index* index = nullptr;
    const ResolvedForeignKey* foreign_key = nullptr;
    bool is_deletion = false;

    bool operator==(const Subject&) const = default;
  };

  explicit Queue(Session& session) : session_(session) {}

  void add(Subject subject, Bytes key) {
    const auto found = std::ranges::find(subjects_, subject);
    item_.clear();
    item_.put<std::uint32_t>(static_cast<std::uint32_t>(found - subjects_.begin()));
    item_.append(key);
    if (found == subjects_.end()) subjects_.push_back(subject);
    const bool is_action =
        subject.is_deletion && subject.foreign_key->definition().on_delete >= OnDelete::Cascade;
    List& list = is_action ? actions_ : checks_;
    if (!list) list = std::make_unique<rbf::ExternalSort>(session_.pager().disk(), kMemoryPerList);
    list->add(item_, {});
  }

  void add(Subject subject, const KeyValues& values) {
    const std::vector<ix::KeyPart> parts = parts_of(*subject.foreign_key);
    Buffer key;
    for (std::size_t i = 0; i < parts.size(); ++i) ix::append_key(key, values[i], parts[i]);
    add(subject, key);
  }

  void run(EndOfStatementChecks& checks) {
    for (std::size_t depth = 1; actions_; ++depth) {
      drain(actions_, [&](Subject subject, Bytes key) {
        apply_on_delete(*subject.foreign_key, values_of(subject, key), depth, checks);
      });
    }
    drain(checks_, [&](Subject subject, Bytes key) {
      if (subject.index != nullptr) {
        check_unique(*subject.index, key);
      } else {
        check_foreign_key(subject, values_of(subject, key));
      }
    });
  }

 private:
  using List = std::unique_ptr<rbf::ExternalSort>;

  // Takes the list's items before it visits them, so `visit` may start the list anew.
  template <class Visit>
  void drain(List& list, const Visit& visit) {
    for (const List taken = std::move(list); taken && taken->next(); tick()) {
      const Bytes item = taken->key();
      visit(subjects_[load<std::uint32_t>(item.data())], item.subspan(sizeof(std::uint32_t)));
    }
  }

  KeyValues values_of(Subject subject, Bytes key) {
    KeyValues values(subject.foreign_key->child().columns.size());
    ix::decode_key(key, parts_of(*subject.foreign_key), text_, {values.data(), values.size()});
    return values;
  }

  void apply_on_delete(const ResolvedForeignKey& foreign_key, const KeyValues& key,
                       std::size_t depth, EndOfStatementChecks& checks) {
    Table& child = *session_.table(foreign_key.child().table);
    const std::array<Datum, ix::kMaxKeyColumns> all_nulls{};
    const Datums nulls = std::span(all_nulls).first(key.size());
    for (ix::Cursor rows = foreign_key.children(session_, key); rows.next(); tick()) {
      if (depth > kMaxCascadeDepth) {
        fail(ErrorCode::Limit,
             "table \"{}\": the foreign key \"{}\" would take a cascade past its limit of {} "
             "levels; delete the rows further down first",
             child.definition().name, foreign_key.definition().name, kMaxCascadeDepth);
      }
      if (foreign_key.definition().on_delete == OnDelete::Cascade) {
        child.erase(rows.rid(), &checks);
      } else {
        child.update(rows.rid(), foreign_key.child().columns, nulls, &checks);
      }
    }
  }

  static void check_unique(Index& index, Bytes key) {
    const ix::KeyRange::End exact{.key = Buffer(key)};
    ix::Cursor rows(index.tree(), {.low = exact, .high = exact});
    if (rows.next() && rows.next())
      index.table().refuse(ErrorCode::Constraint, index.describe_duplicate(key));
  }

  void check_foreign_key(Subject subject, const KeyValues& key) {
    const ResolvedForeignKey& foreign_key = *subject.foreign_key;
    if (foreign_key.has_parent(session_, key) || !foreign_key.children(session_, key).next())
      return;
    if (subject.is_deletion)
      foreign_key.parent().table->refuse(ErrorCode::Constraint,
                                         foreign_key.describe_use(key, "be deleted"));
    foreign_key.child().table->refuse(ErrorCode::Constraint, foreign_key.describe_orphan(key));
  }

  void tick() { session_.tick("following keys", ++steps_); }

  Session& session_;
  std::vector<Subject> subjects_;
  List actions_;
  List checks_;
  Buffer item_;
  Buffer text_;  // The text in the key that values_of() last decoded.
  std::uint64_t steps_ = 0;
};

EndOfStatementChecks::Queue& EndOfStatementChecks::queue(Session& session) {
  if (!queue_) queue_ = std::make_shared<Queue>(session);
  return *queue_;
}

void EndOfStatementChecks::defer_unique_check(Session& session, Index& index, Bytes key) {
  if (is_upsert()) index.refuse_duplicate(key);
  queue(session).add({.index = &index}, key);
}

void EndOfStatementChecks::defer_parent_check(Session& session,
                                              const ResolvedForeignKey& foreign_key,
                                              const KeyValues& key) {
  queue(session).add({.foreign_key = &foreign_key}, key);
}

void EndOfStatementChecks::defer_on_delete(Session& session, const ResolvedForeignKey& foreign_key,
                                           const KeyValues& key) {
  queue(session).add({.foreign_key = &foreign_key, .is_deletion = true}, key);
}

void EndOfStatementChecks::run() {
  if (queue_) queue_->run(*this);
  queue_.reset();
}

}  // namespace quire::rm
