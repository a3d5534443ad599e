#include "sql/prepared.h"

#include "sql/compile.h"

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

}  // namespace quire::sql
