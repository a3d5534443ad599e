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

PreparedPtr StatementCache::get(std::string_view text, const std::function<Statement()>& parse) {
  if (text.size() > kLongestText) return std::make_shared<PreparedStatement>(text, parse());
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) {
    if (const auto found = by_text_.find(text); found != by_text_.end()) return found->second;
  }
  PreparedPtr statement = std::make_shared<PreparedStatement>(text, parse());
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

PreparedPtr StatementCache::get_shared(std::string_view text,
                                       const std::function<Statement()>& parse,
                                       std::vector<OwnedDatum>& values) {
  values.clear();
  try {
    std::optional<ParameterizedText> shared =
        text.size() <= kLongestText ? parameterize(text) : std::nullopt;
    if (shared) {
      PreparedPtr statement = get(shared->text, [&] { return sql::parse(shared->text); });
      values = std::move(shared->values);
      return statement;
    }
  } catch (const Error&) {
    return get(text, parse);  // A syntax error must quote the text as it was written.
  }
  return get(text, parse);
}

}  // namespace quire::sql
