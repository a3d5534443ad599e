// A Cursor is an operator at work: the iterator of a textbook, except that next() gives a batch.
//
//   while (const Batch* batch = cursor->next(kBatchRows)) use(*batch);
//
// The caller says how many rows it wants. Unless a cursor must read all its input, as a sort must,
// or Run::may_read_ahead() is true, it reads only what those rows need. That is how a limit stops a
// scan, and how a loop that asks for one row may change the table between rows.
#pragma once

#include "qe/batch.h"
#include "qe/run.h"

namespace quire::qe {

class Cursor;
using CursorPtr = std::shared_ptr<Cursor>;

class Cursor : Immovable {
 public:
  virtual ~Cursor() = default;

  // Returns from 1 up to `wanted` rows, or null at the end. They last until the next call.
  const Batch* next(std::size_t wanted);
  // As next(), and also calls `step` on the batch, to evaluate expressions. If one of those fails,
  // the first half of the batch is tried alone. So an error is thrown only when all the rows before
  // it have been given, and a caller that stops before then never meets it.
  template <class Step>
  const Batch* next(std::size_t wanted, const Step& step);
  // Takes back the last rows of the batch, so that the next call gives them again.
  void put_back(std::size_t rows);

  // After either of these, next() starts again. close() also lets go of every page.
  void rewind();
  void close();

  // Returns the number of rows that it has given since it started.
  std::uint64_t rows_returned() const { return rows_returned_; }
  void count_into(OperatorCounters* counters) { counters_ = counters; }

 protected:
  // `width` is about how many values it holds for each row. Very wide rows come in smaller batches.
  Cursor(Run& run, std::size_t width, std::vector<CursorPtr> inputs = {});

  // Returns at least one row, or null at the end. If there are more than `wanted`, next() hands
  // them out in parts.
  virtual const Batch* produce(std::size_t wanted) = 0;
  // These two are the cursor's own parts of rewind() and close().
  virtual void reset() {}
  virtual void release_pages() {}

  Run& run() const { return run_; }
  Cursor& input(std::size_t which = 0) const { return *inputs_[which]; }
  const CursorPtr& shared_input(std::size_t which) const { return inputs_[which]; }
  // Returns the largest batch that rows of this width may fill.
  std::size_t most_rows() const { return most_rows_; }
  // Returns how many rows to ask of the first input. A cursor that has dropped many rows asks for
  // more than it wants, if it may, so that a rare match is not looked for one row at a time.
  std::size_t rows_to_ask(std::size_t wanted) const;
  // Returns where the last batch that next() gave starts in the last one that was produced.
  std::size_t start_of_part() const { return start_of_part_; }

 private:
  const Batch* produce_and_count(std::size_t wanted);
  void start_again();

  Run& run_;
  std::vector<CursorPtr> inputs_;
  std::size_t most_rows_;
  std::size_t most_at_once_ = kBatchRows;  // It is halved whenever a step fails.
  const Batch* produced_ = nullptr;
  std::size_t left_over_ = 0;  // The last rows of produced_ that are still to be given.
  std::size_t start_of_part_ = 0;
  Batch part_;
  std::uint64_t rows_returned_ = 0;
  OperatorCounters* counters_ = nullptr;
};

template <class Step>
const Batch* Cursor::next(std::size_t wanted, const Step& step) {
  while (const Batch* batch = next(wanted)) {
    try {
      step(*batch);
      return batch;
    } catch (const Error& error) {
      // Only the error of an expression has a position.
      if (batch->size == 1 || !error.position()) throw;
      most_at_once_ = batch->size / 2;
    } catch (const BatchTooLarge&) {
      most_at_once_ = batch->size / 2;
    }
    put_back(batch->size);
  }
  return nullptr;
}

// A BufferedCursor makes its rows itself, in a buffer. If it fails after some rows, those are given
// first, and the next call throws.
class BufferedCursor : public Cursor {
 protected:
  BufferedCursor(Run& run, std::size_t width, std::vector<CursorPtr> inputs = {})
      : Cursor(run, width, std::move(inputs)), out_(width) {}

  // Adds up to `wanted` rows to the empty buffer, and none only at the end.
  virtual void fill(BatchBuffer& out, std::size_t wanted) = 0;
  // A subclass that overrides this must call it.
  void reset() override { failure_ = nullptr; }

 private:
  const Batch* produce(std::size_t wanted) final;

  BatchBuffer out_;
  std::exception_ptr failure_;
};

// A RowReader gives a cursor's rows one at a time, for a program's loop.
class RowReader {
 public:
  RowReader(Run& run, CursorPtr rows) : run_(&run), rows_(std::move(rows)) {}

  bool next();
  // The row lasts until the next call to next().
  Datums row() const { return row_; }

  Cursor& cursor() const { return *rows_; }
  // Closes the cursor, so that next() starts again.
  void close();

 private:
  Run* run_;
  CursorPtr rows_;
  const Batch* batch_ = nullptr;
  std::size_t next_row_ = 0;
  std::vector<Datum> row_;
};

}  // namespace quire::qe
