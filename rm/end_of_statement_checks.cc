#include "rm/end_of_statement_checks.h"

#include "base/fail.h"
#include "rbf/file/external_sort.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

constexpr std::size_t kMemoryPerList = 4 * kMiB;

// A note is only made of a key that a child has or gets, so the child's types can hold it.
std::vector<ix::KeyPart> parts_of(const ResolvedForeignKey& link) {
  return link.child().table->key_parts(link.child().columns);
}

}  // namespace

//   a note:  | the subject's number u32 | a key |
class EndOfStatementChecks::Notes {
 public:
  // What a note is about: an index, or one direction of a link.
  struct Subject {
    Index* index = nullptr;
    const ResolvedForeignKey* link = nullptr;
    bool is_deletion = false;

    bool operator==(const Subject&) const = default;
  };

  explicit Notes(Session& session) : session_(session) {}

  void add(Subject subject, Bytes key) {
    const auto found = std::ranges::find(subjects_, subject);
    note_.clear();
    note_.put<std::uint32_t>(static_cast<std::uint32_t>(found - subjects_.begin()));
    note_.append(key);
    if (found == subjects_.end()) subjects_.push_back(subject);
    List& list = is_action(subject) ? actions_ : checks_;
    if (!list) list = std::make_unique<rbf::ExternalSort>(session_.pager().disk(), kMemoryPerList);
    list->add(note_, {});
  }

  void add(Subject subject, const KeyValues& values) {
    const std::vector<ix::KeyPart> parts = parts_of(*subject.link);
    Buffer key;
    for (std::size_t i = 0; i < parts.size(); ++i) ix::append_key(key, values[i], parts[i]);
    add(subject, key);
  }

  void settle(EndOfStatementChecks& checks) {
    for (std::size_t depth = 1; actions_; ++depth) {
      drain(actions_, [&](Subject subject, Bytes key) {
        act(*subject.link, values_of(subject, key), depth, checks);
      });
    }
    drain(checks_, [&](Subject subject, Bytes key) {
      subject.index != nullptr ? check_unique(*subject.index, key)
                               : check_link(subject, values_of(subject, key));
    });
  }

 private:
  using List = std::unique_ptr<rbf::ExternalSort>;

  static bool is_action(Subject subject) {
    return subject.is_deletion && subject.link->definition().on_delete >= OnDelete::Cascade;
  }

  template <class Visit>
  void drain(List& list, const Visit& visit) {
    for (const List taken = std::move(list); taken && taken->next(); tick()) {
      const Bytes note = taken->key();
      visit(subjects_[load<std::uint32_t>(note.data())], note.subspan(sizeof(std::uint32_t)));
    }
  }

  KeyValues values_of(Subject subject, Bytes key) {
    KeyValues values(subject.link->child().columns.size());
    ix::decode_key(key, parts_of(*subject.link), text_, {values.data(), values.size()});
    return values;
  }

  void act(const ResolvedForeignKey& link, const KeyValues& key, std::size_t depth,
           EndOfStatementChecks& checks) {
    Table& child = *session_.table(link.child().table);
    const KeyValues nulls(key.size());
    for (ix::Cursor rows = link.children(session_, key); rows.next(); tick()) {
      if (depth > kMaxCascadeDepth) {
        fail(ErrorCode::Limit,
             "table \"{}\": the foreign key \"{}\" would take a cascade past its limit of {} "
             "levels; delete the rows further down first",
             child.definition().name, link.definition().name, kMaxCascadeDepth);
      }
      link.definition().on_delete == OnDelete::Cascade
          ? child.erase(rows.rid(), &checks)
          : child.update(rows.rid(), link.child().columns, {nulls.data(), nulls.size()}, &checks);
    }
  }

  static void check_unique(Index& index, Bytes key) {
    const ix::KeyRange::End exact{.key = Buffer(key)};
    ix::Cursor rows(index.tree(), {.low = exact, .high = exact});
    if (rows.next() && rows.next())
      index.table().refuse(ErrorCode::Constraint, index.describe_duplicate(key));
  }

  void check_link(Subject subject, const KeyValues& key) {
    const ResolvedForeignKey& link = *subject.link;
    if (link.has_parent(session_, key) || !link.children(session_, key).next()) return;
    if (subject.is_deletion)
      link.parent().table->refuse(ErrorCode::Constraint, link.describe_use(key, "be deleted"));
    link.child().table->refuse(ErrorCode::Constraint, link.describe_orphan(key));
  }

  void tick() { session_.tick("following keys", ++steps_); }

  Session& session_;
  std::vector<Subject> subjects_;
  List actions_;
  List checks_;
  Buffer note_;
  Buffer text_;  // Of the key at hand.
  std::uint64_t steps_ = 0;
};

void EndOfStatementChecks::Deleter::operator()(Notes* notes) const { delete notes; }

EndOfStatementChecks::Notes& EndOfStatementChecks::notes(Session& session) {
  if (!notes_) notes_.reset(new Notes(session));
  return *notes_;
}

void EndOfStatementChecks::note_duplicate(Session& session, Index& index, Bytes key) {
  if (is_upsert()) index.refuse_duplicate(key);
  notes(session).add({.index = &index}, key);
}

void EndOfStatementChecks::note_orphan(Session& session, const ResolvedForeignKey& link,
                                       const KeyValues& key) {
  notes(session).add({.link = &link}, key);
}

void EndOfStatementChecks::note_deleted_parent(Session& session, const ResolvedForeignKey& link,
                                               const KeyValues& key) {
  notes(session).add({.link = &link, .is_deletion = true}, key);
}

void EndOfStatementChecks::settle() {
  if (notes_) notes_->settle(*this);
  clear();
}

}  // namespace quire::rm
