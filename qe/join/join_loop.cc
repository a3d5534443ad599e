#include "qe/join/join_loop.h"

#include "base/names.h"

namespace quire::qe {

std::string_view name_of(JoinType type) {
  constexpr std::array kNames{"join", "left join", "semi join", "anti join"};
  return kNames.at(raw(type));
}

JoinShape::JoinShape(JoinCondition how, std::span<const Output> left, std::span<const Output> right,
                     bool left_is_searched)
    : condition(std::move(how)),
      left_width(left.size()),
      right_width(right.size()),
      searches_left(left_is_searched) {
  if (!condition.kept) condition.kept = first_positions(left_width + right_width);
  for (const std::size_t position : *condition.kept)
    columns.push_back(position < left_width ? left[position] : right[position - left_width]);
  for_each_column(condition.test, [&](std::size_t position) { tested.push_back(position); });
  std::ranges::sort(tested);
  tested.erase(std::unique(tested.begin(), tested.end()), tested.end());
}

const std::vector<Expr>& JoinShape::outer_keys() const {
  return searches_left ? condition.keys.right : condition.keys.left;
}

const std::vector<Expr>& JoinShape::inner_keys() const {
  return searches_left ? condition.keys.left : condition.keys.right;
}

std::string JoinShape::describe(Parameters parameters, std::string_view type) const {
  const Expr& test = condition.test;
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < condition.keys.left.size(); ++i)
    parts.push_back(qe::describe(condition.keys.left[i], parameters) + " = " +
                    qe::describe(condition.keys.right[i], parameters));
  if (!test.is_no_test())
    parts.push_back(qe::describe(test.op == Op::And ? std::span(test.args) : std::span(&test, 1),
                                 parameters, " and "));
  return fmt::format(" {}{}{}", type.empty() ? name_of(condition.type) : type,
                     parts.empty() ? "" : " on ", join(parts, " and "));
}

JoinLoop::JoinLoop(Run& run, CursorPtr outer, const std::shared_ptr<SearchCursor>& inner,
                   const JoinShape& shape)
    : Cursor(run, shape.left_width + shape.right_width, {std::move(outer), inner}),
      search_(*inner),
      shape_(shape),
      type_(shape.condition.type),
      pairs_{std::vector<Vector>(shape.left_width + shape.right_width)},
      evaluator_(run),
      buffers_(pairs_.columns.size()),
      result_{std::vector<Vector>(shape.columns.size())} {
  if (needs_only_first_match(type_) && shape.condition.test.is_no_test())
    search_.stop_at_first_match();
}

void JoinLoop::start_pass(bool is_last) {
  has_passes_ = has_passes_ || !is_last;
  is_last_pass_ = is_last;
  first_flag_ = 0;
}

void JoinLoop::reset() {
  outer_ = nullptr;
  first_flag_ = 0;
  has_matched_.clear();
  has_passes_ = false;
  is_last_pass_ = true;
}

bool JoinLoop::next_outer_rows(std::size_t wanted) {
  outer_ = input().next(rows_to_ask(wanted), [&](const Batch& batch) { search_.look_up(batch); });
  if (outer_ == nullptr || type_ == JoinType::Inner) return outer_ != nullptr;
  finished_rows_ = 0;
  if (!has_passes_) {
    first_flag_ = 0;
    has_matched_.clear();
  }
  has_matched_.resize(std::max(has_matched_.size(), first_flag_ + outer_->size));
  return true;
}

// Returns a column of the joined row, for the listed pairs. Without a list of inner rows, the pairs
// have each row of found_ in turn.
Vector JoinLoop::joined_column(std::size_t position, std::span<const RowNumber> outer_rows,
                               const std::vector<RowNumber>* inner_rows) {
  const bool is_left = position < shape_.left_width;
  const std::size_t place = is_left ? position : position - shape_.left_width;
  if (is_left != shape_.searches_left)
    return buffers_[position].gather(outer_->columns[place], outer_rows);
  if (inner_rows == nullptr) return found_->columns[place];
  return buffers_[position].gather(found_ != nullptr ? found_->columns[place] : Vector(),
                                   *inner_rows);
}

void JoinLoop::pair_up(const Batch& found) {
  found_ = &found;
  passed_ = found.all_rows();
  if (shape_.condition.test.is_no_test()) return;
  pairs_.size = found.size;
  for (const std::size_t position : shape_.tested)
    pairs_.columns[position] = joined_column(position, search_.outer_rows_of(found), nullptr);
  if (selection_buffer_.size() < found.size) selection_buffer_.resize(found.size);
  evaluator_.start(pairs_);
  passed_ = evaluator_.select(shape_.condition.test, passed_, selection_buffer_.data());
}

// The outer rows before `end` can get no more matches. This lists those that have had none, or for
// a semi join those that have had one. So the result keeps the outer order.
void JoinLoop::finish_outer_rows(std::size_t end) {
  for (; finished_rows_ < end; ++finished_rows_) {
    if (is_last_pass_ && has_matched_[first_flag_ + finished_rows_] == (type_ == JoinType::Semi))
      add_pair(static_cast<RowNumber>(finished_rows_), VectorBuffer::kNoRow);
  }
}

void JoinLoop::list_matches() {
  const std::span<const RowNumber> outer_row_of = search_.outer_rows_of(*found_);
  for (const RowNumber pair : passed_) {
    const RowNumber outer_row = outer_row_of[pair];
    if (type_ != JoinType::Inner) {
      finish_outer_rows(outer_row);
      has_matched_[first_flag_ + outer_row] = true;
    }
    if (needs_only_first_match(type_)) {
      search_.skip(outer_row);
    } else {
      add_pair(outer_row, pair);
    }
  }
  failed_in_a_row_ = passed_.empty() ? failed_in_a_row_ + found_->size : 0;
}

const Batch* JoinLoop::produce(std::size_t wanted) {
  outer_rows_.clear();
  inner_rows_.clear();
  // The outer batch must stay until its last rows have been given.
  if (outer_ != nullptr && found_ == nullptr) outer_ = nullptr;
  while (outer_rows_.empty()) {
    if (outer_ == nullptr && !next_outer_rows(wanted)) return nullptr;
    // If a row's first match is enough, its candidates are tested singly, and more while none pass.
    const bool is_single = needs_only_first_match(type_) && !shape_.condition.test.is_no_test();
    const std::size_t least = is_single ? 1 : wanted;
    const std::size_t asked = run().may_read_ahead() ? std::max(least, failed_in_a_row_) : least;
    found_ =
        search_.next(std::min(asked, most_rows()), [&](const Batch& found) { pair_up(found); });
    if (found_ != nullptr) {
      list_matches();
      continue;
    }
    if (type_ != JoinType::Inner) finish_outer_rows(outer_->size);
    first_flag_ += outer_->size;
    if (outer_rows_.empty()) outer_ = nullptr;
  }

  const bool has_all_found = type_ == JoinType::Inner && passed_.size() == found_->size;
  result_.size = outer_rows_.size();
  for (std::size_t i = 0; i < result_.columns.size(); ++i)
    result_.columns[i] = joined_column((*shape_.condition.kept)[i], outer_rows_,
                                       has_all_found ? nullptr : &inner_rows_);
  return &result_;
}

}  // namespace quire::qe
