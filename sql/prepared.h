// The plan cache. A PreparedStatement keeps the plans that were compiled for it, and a
// StatementCache finds the statement that has a text.
//
// Both are thread-safe, and never wait: a thread that finds the mutex taken goes without the cache.
// So a child process cannot hang on a mutex that another thread held when it was forked.
#pragma once

#include <deque>
#include <mutex>
#include <unordered_map>

#include "sql/parser/statement.h"

namespace quire::sql {

struct CompiledQuery;
using CompiledPtr = std::shared_ptr<const CompiledQuery>;

class PreparedStatement : Immovable {
 public:
  // Values of other kinds, or that select far more or fewer rows, get plans of their own.
  static constexpr std::size_t kMostPlans = 8;

  PreparedStatement(std::string_view text, Statement syntax)
      : text_(text), syntax_(std::move(syntax)) {}

  const std::string& text() const { return text_; }
  const Statement& syntax() const { return syntax_; }

  std::vector<CompiledPtr> plans() const;
  // Drops the plans for other versions of the catalog, and if need be the oldest.
  void keep(CompiledPtr plan) const;

 private:
  std::string text_;
  Statement syntax_;
  mutable std::mutex mutex_;
  mutable std::vector<CompiledPtr> plans_;  // mutex_ guards these.
};
using PreparedPtr = std::shared_ptr<const PreparedStatement>;

class StatementCache : Immovable {
 public:
  static constexpr std::size_t kLongestText = 4 * kKiB;

  // Returns the statement that has this text. If it is not among the latest, `parse` is called. A
  // text is kept from its second time on, so a flood of texts that never repeat evicts nothing. It
  // is parsed anew if the program's `functions` have changed.
  PreparedPtr get(std::string_view text, const std::function<Statement()>& parse,
                  const qe::DefinedFunction* functions = nullptr);
  // As get(), for a text that is given no parameters. The statement that it returns may have
  // parameters in place of literals (parser/parameterize.h), and `values` are then set to those.
  PreparedPtr get_parameterized(std::string_view text, const std::function<Statement()>& parse,
                                std::vector<OwnedDatum>& values,
                                const qe::DefinedFunction* functions = nullptr);

 private:
  static constexpr std::size_t kMostStatements = 128;

  bool note_seen(std::string_view text);

  std::mutex mutex_;
  // mutex_ guards these three. The keys point into the statements, and the oldest is first in the
  // queue.
  std::unordered_map<std::string_view, PreparedPtr> by_text_;
  std::deque<std::string_view> queue_;
  std::array<std::size_t, 8 * kMostStatements> seen_once_{};  // These are the hashes of texts.
};

}  // namespace quire::sql
