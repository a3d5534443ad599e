#include "sql/prepared.h"

#include "sql/compile.h"
#include "sql/parser/parameterize.h"
#include "sql/parser/parser.h"

namespace quire::sql {

std::vector<CompiledPtr> PreparedStatement::plans() const {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  return lock ? plans_ : std::vector<CompiledPtr>();
}

void PreparedStatement::keep(CompiledPtr plan) const {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return;
  std::erase_if(plans_, [&](const CompiledPtr& old) {
    return old->catalog_version != plan->catalog_version;
  });
  if (plans_.size() == kMostPlans) plans_.erase(plans_.begin());
  plans_.push_back(std::move(plan));
}

// Returns true if the text has been seen lately. Each hash has two places, so that two texts that
// alternate do not overwrite each other for ever.
bool StatementCache::note_seen(std::string_view text) {
  const std::size_t hash = std::hash<std::string_view>()(text);
  const std::span places = std::span(seen_once_).subspan(hash % (seen_once_.size() / 2) * 2, 2);
  if (places[0] == hash || places[1] == hash) return true;
  places[1] = std::exchange(places[0], hash);
  return false;
}

PreparedPtr StatementCache::get(std::string_view text, const std::function<Statement()>& parse,
                                const qe::DefinedFunction* functions) {
  bool is_repeated = false;
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock && text.size() <= kLongestText) {
    if (const auto found = by_text_.find(text); found != by_text_.end()) {
      if (found->second->syntax().functions_version == qe::version_of(functions))
        return found->second;
      queue_.clear();
      by_text_.clear();
    }
    is_repeated = note_seen(text);
  }
  PreparedPtr statement = std::make_shared<PreparedStatement>(text, parse());
  if (!is_repeated) return statement;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || by_text_.contains(text)) return statement;
  if (queue_.size() == kMostStatements) {
    by_text_.erase(queue_.front());
    queue_.pop_front();
  }
  by_text_.emplace(statement->text(), statement);
  queue_.emplace_back(statement->text());
  return statement;
}

PreparedPtr StatementCache::get_parameterized(std::string_view text,
                                              const std::function<Statement()>& parse,
                                              std::vector<OwnedDatum>& values,
                                              const qe::DefinedFunction* functions) {
  values.clear();
  try {
    std::optional<ParameterizedText> shared =
        text.size() <= kLongestText ? parameterize(text) : std::nullopt;
    if (shared) {
      PreparedPtr statement =
          get(shared->text, [&] { return sql::parse(shared->text, functions); }, functions);
      values = std::move(shared->values);
      return statement;
    }
  } catch (const Error&) {
    return get(text, parse, functions);  // A syntax error must quote the text as it was written.
  }
  return get(text, parse, functions);
}

}  // namespace quire::sql
