// Two ways to group. Rows that come grouped need one group's memory. Others gather in a hash table;
// whenever that is full, the groups' partial results go to a sorter, which brings the parts of each
// group back together.
#include "qe/accumulator.h"
#include "qe/expr/packing.h"
#include "qe/first_sight.h"

namespace quire::qe {
namespace {

std::vector<Output> groups_and_calls(const Operator& input, const std::vector<Expr>& groups,
                                     const std::vector<Expr>& calls) {
  std::vector<Output> columns;
  for (const std::vector<Expr>* list : {&groups, &calls}) {
    for (const Expr& value : *list) {
      columns.push_back(value.op == Expr::Op::Column
                            ? input.columns()[value.column]
                            : Output{.table = "", .name = describe(value), .kind = value.kind});
    }
  }
  return columns;
}

// What the two have in common: feeding the accumulators of a group, and giving its row.
class Aggregate : public Operator {
 public:
  Aggregate(const Context& context, const OperatorPtr& from, std::vector<Expr> groups,
            std::vector<Expr> calls)
      : Operator(context, {from}, groups_and_calls(*from, groups, calls)),
        groups_(std::move(groups)),
        calls_(std::move(calls)),
        has_distinct_(std::ranges::any_of(calls_, &Expr::is_distinct)),
        row_(columns().size()) {}

 protected:
  const std::vector<Expr>& groups() const { return groups_; }
  const std::vector<Expr>& calls() const { return calls_; }
  // What is left beside the values that "distinct" has seen.
  std::size_t budget() const { return context().memory_budget / (has_distinct_ ? 2 : 1); }
  Buffer& texts() { return texts_; }

  void pack_group(Datums row, Buffer& out) const {
    for (const Expr& group : groups_) pack(std::array{evaluate(group, row)}, out);
  }

  [[gnu::always_inline]] void accumulate(Bytes group_key, Datums row, Accumulator* into) {
    for (std::size_t i = 0; i < calls_.size(); ++i) {
      const Expr& call = calls_[i];
      const Datum value = call.args.empty() ? Datum::of_bool(true) : evaluate(call.args[0], row);
      if (!call.is_distinct || is_first(i, value, group_key, row)) into[i].add(call, value, texts_);
    }
  }

  // Adds the values that were put off. `find` gives the accumulators for a key and its packed
  // values.
  template <class Find>
  void finish_distinct(const Find& find) {
    if (!sight_) return;
    sight_->finish([&](Bytes payload) {
      std::array<Datum, 3> head;
      const Bytes group = unpack(payload, head);
      const auto call = static_cast<std::size_t>(head[0].integer());
      find(head[2].bytes(), group)[call].add(calls_[call], head[1], texts_);
    });
    sight_.reset();
  }

  // For one group at a time.
  Accumulator* begin_group() {
    texts_.clear();
    packed_group_.clear();
    current_.assign(calls_.size(), {});
    return current_.data();
  }
  Buffer& packed_group() { return packed_group_; }
  bool yield_group() {
    unpack(packed_group_, std::span(row_).first(groups_.size()));
    for (std::size_t i = 0; i < calls_.size(); ++i)
      row_[groups_.size() + i] = current_[i].result(calls_[i], texts_);
    return yield(row_);
  }

  void reset() override { sight_.reset(); }
  std::string describe() const override {
    return "aggregate" + (calls_.empty() ? "" : ' ' + qe::describe(calls_)) +
           (groups_.empty() ? "" : " by " + qe::describe(groups_));
  }

 private:
  bool is_first(std::size_t call, Datum value, Bytes group_key, Datums row) {
    if (value.is_null()) return false;
    FirstSight& sight = sight_ ? *sight_ : sight_.emplace(context().disk(), budget());
    sight_key_.assign(group_key);
    sight_key_.put<std::uint32_t>(static_cast<std::uint32_t>(call));
    append_sort_key(value, sight_key_);
    const FirstSight::Verdict verdict = sight.judge(sight_key_);
    if (verdict == FirstSight::Verdict::Unknown) {
      put_off_.clear();
      pack(std::array{Datum::of_integer(static_cast<std::int64_t>(call)), value,
                      Datum::of_blob(group_key)},
           put_off_);
      pack_group(row, put_off_);
      sight.put_off(sight_key_, put_off_);
    }
    return verdict == FirstSight::Verdict::First;
  }

  std::vector<Expr> groups_;
  std::vector<Expr> calls_;
  bool has_distinct_;
  std::optional<FirstSight> sight_;
  Buffer sight_key_;
  Buffer put_off_;
  Buffer texts_;
  Buffer packed_group_;
  std::vector<Accumulator> current_;
  std::vector<Datum> row_;
};

class StreamAggregate final : public Aggregate {
 public:
  using Aggregate::Aggregate;

 private:
  // A group ends when the first row of the next is read, which must then wait.
  bool advance() override {
    if (!std::exchange(started_, true)) {
      is_waiting_ = input().next();
      if (is_waiting_) keep_row();
      if (!is_waiting_ && !groups().empty()) return false;
    } else if (!is_waiting_) {
      return false;
    }
    Accumulator* const group = begin_group();
    if (is_waiting_) read_group(group);
    finish_distinct([&](Bytes /*key*/, Bytes /*values*/) { return group; });
    return yield_group();
  }

  void read_group(Accumulator* group) {
    make_group_key(groups(), waiting_, key_);
    pack_group(waiting_, packed_group());
    accumulate({}, waiting_, group);
    while ((is_waiting_ = input().next())) {
      if (!groups().empty()) {
        make_group_key(groups(), input().row(), next_key_);
        if (!equal_bytes(key_, next_key_)) break;
      }
      accumulate({}, input().row(), group);
    }
    if (is_waiting_) keep_row();
  }

  void keep_row() {
    waiting_.resize(input().row().size());
    copy_row(input().row(), waiting_, waiting_text_);
  }

  void reset() override {
    Aggregate::reset();
    started_ = false;
  }
  std::string describe() const override {
    return Aggregate::describe() + (groups().empty() ? "" : ", in order");
  }

  bool started_ = false;
  bool is_waiting_ = false;
  std::vector<Datum> waiting_;
  Buffer waiting_text_;
  Buffer key_;
  Buffer next_key_;
};

// A group in the table is its accumulators and then its packed values. In the sorter it is the
// accumulators' parts, and then those.
class HashAggregate final : public Aggregate {
 public:
  using Aggregate::Aggregate;

 private:
  struct Waiting {
    std::vector<Datum> row;
    Buffer text;
    Buffer key;
  };

  bool advance() override {
    rbf::ExternalSort& sorter = sorter_ ? *sorter_ : read_input();
    if (!has_more_) return false;
    key_.assign(sorter.key());
    Accumulator* const group = begin_group();
    do {
      Bytes rest = sorter.payload();
      for (std::size_t i = 0; i < calls().size(); ++i) {
        Accumulator::Parts parts;
        rest = unpack(rest, parts);
        group[i].merge(calls()[i], parts, texts());
      }
      if (packed_group().empty()) packed_group().assign(rest);
      has_more_ = sorter.next();
    } while (has_more_ && equal_bytes(key_, sorter.key()));
    return yield_group();
  }

  rbf::ExternalSort& read_input() {
    rbf::ExternalSort& sorter = sorter_.emplace(context().disk(), budget() / 4);
    KeyTable table(budget() / 4 * 3);
    texts().clear();
    const auto find = [&](Bytes key, const auto& packed_values) {
      if (table.is_full(texts().size())) flush(table, sorter);
      KeyTable::Entry entry = table.find(key);
      if (entry == KeyTable::kNone) entry = add_group(table, key, packed_values());
      return reinterpret_cast<Accumulator*>(table.payload(entry).data());
    };
    const auto take = [&](Bytes key, Datums row) {
      accumulate(key, row, find(key, [&] {
                   packed_.clear();
                   pack_group(row, packed_);
                   return packed_.view();
                 }));
    };
    for (bool has_more = true; has_more;) {
      if (table.is_large()) {
        has_more = take_batch(table, take);
        continue;
      }
      if (!input().next()) break;
      make_group_key(groups(), input().row(), key_);
      take(key_, input().row());
    }
    finish_distinct([&](Bytes key, Bytes values) { return find(key, [&] { return values; }); });
    flush(table, sorter);
    has_more_ = sorter.next();
    return sorter;
  }

  // Tuning. Each row costs two cache misses in a large table, and those of several rows can
  // overlap. Returns whether the input has more.
  template <class Take>
  bool take_batch(const KeyTable& table, const Take& take) {
    std::size_t count = 0;
    bool has_more = true;
    for (std::size_t bytes = 0; count < batch_.size() && bytes < os::ScratchMemory::kSmall &&
                                (has_more = input().next());) {
      auto& [row, text, key] = batch_.at(count++);
      row.resize(input().row().size());
      copy_row(input().row(), row, text);
      make_group_key(groups(), row, key);
      table.prefetch_slot(key);
      bytes += text.size();
    }
    for (const Waiting& each : std::span(batch_).first(count)) table.prefetch_entry(each.key);
    for (const Waiting& each : std::span(batch_).first(count)) take(each.key, each.row);
    return has_more;
  }

  KeyTable::Entry add_group(KeyTable& table, Bytes key, Bytes values) const {
    const std::size_t size = calls().size() * sizeof(Accumulator);
    const KeyTable::Entry entry = table.add(key, size + values.size());
    std::byte* payload = table.payload(entry).data();
    std::uninitialized_value_construct_n(reinterpret_cast<Accumulator*>(payload), calls().size());
    copy_bytes(payload + size, values);
    return entry;
  }

  void flush(KeyTable& table, rbf::ExternalSort& sorter) {
    for (KeyTable::Entry entry = 0; entry != table.end(); entry = table.after(entry)) {
      const Bytes payload = table.payload(entry);
      const auto* accumulators = reinterpret_cast<const Accumulator*>(payload.data());
      packed_.clear();
      for (std::size_t i = 0; i < calls().size(); ++i)
        pack(accumulators[i].parts(calls()[i], texts()), packed_);
      packed_.append(payload.subspan(calls().size() * sizeof(Accumulator)));
      sorter.add(table.key(entry), packed_);
    }
    table.clear();
    texts().clear();
  }

  void reset() override {
    Aggregate::reset();
    sorter_.reset();
  }

  std::optional<rbf::ExternalSort> sorter_;
  bool has_more_ = false;
  std::array<Waiting, 16> batch_;
  Buffer key_;
  Buffer packed_;
};

}  // namespace

OperatorPtr aggregate(const Context& context, const OperatorPtr& input, std::vector<Expr> groups,
                      std::vector<Expr> aggregates, bool is_grouped) {
  if (is_grouped || groups.empty())
    return std::make_shared<StreamAggregate>(context, input, std::move(groups),
                                             std::move(aggregates));
  return std::make_shared<HashAggregate>(context, input, std::move(groups), std::move(aggregates));
}

}  // namespace quire::qe
