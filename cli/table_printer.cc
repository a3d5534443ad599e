// The format `table`. It is aligned on its first rows, which are held back for that. Later rows
// only widen it.
#include "base/names.h"
#include "base/utf8.h"
#include "cli/printer.h"

namespace quire::cli {
namespace {

constexpr std::string_view kGap = " | ";

// Returns the start of the text, and a mark that more follows, in at most that many columns.
std::string cut_to(std::string_view text, std::size_t width) {
  std::size_t end = 0;
  for (std::size_t used = 0, length = 0; end < text.size(); end += length) {
    length = std::max<std::size_t>(1, utf8_length(text.substr(end)));
    used += display_width(text.substr(end, length));
    if (used >= width) break;
  }
  return std::string(text.substr(0, end)) + "…";
}

class TablePrinter final : public Printer {
 public:
  TablePrinter(Console& console, const Header& header)
      : console_(console),
        room_(header.may_be_cut ? console.width() : 0),
        columns_(header.names.size()),
        shown_(columns_.size()) {
    for (std::size_t i = 0; i < columns_.size(); ++i) add(i, {Cell::Type::Text, header.names[i]});
  }

  void add(std::size_t column, const Cell& cell) override {
    constexpr std::size_t kHeldRows = 1000;
    const bool is_number = cell.type == Cell::Type::Number;
    std::string text =
        cell.type == Cell::Type::Text ? printable(cell.text) : std::string(cell.text);
    const std::size_t width = display_width(text);
    has_grown_ = columns_[column].widen(width, is_number) || has_grown_;
    held_bytes_ += text.size() + sizeof(HeldCell);
    held_.push_back({.text = std::move(text), .width = width, .is_number = is_number});
    if (column + 1 < columns_.size()) return;
    if (has_printed_header_ || rows_++ == kHeldRows || held_bytes_ > 4 * kMiB) print_held_rows();
  }

  void finish() override {
    print_held_rows();
    if (!has_cut_ && shown_ == columns_.size()) return;
    console_.flush();
    console_.notice("the table is cut to fit" +
                    (shown_ < columns_.size()
                         ? ", and lacks " + counted(columns_.size() - shown_, "column")
                         : "") +
                    "; try: set format lines");
  }

 private:
  struct HeldCell {
    std::string text;
    std::size_t width;
    bool is_number;
  };

  struct Widths {
    // Returns true if the column has grown.
    bool widen(std::size_t width, bool is_number) {
      const bool grows = width > (is_number ? widest_number : widest);
      widest = std::max(widest, width);
      if (is_number) widest_number = std::max(widest_number, width);
      return grows;
    }
    // A number is never cut, since it would look like another.
    std::size_t within(std::size_t limit) const {
      return std::max(std::min(widest, limit), widest_number);
    }

    std::size_t widest = 0;
    std::size_t widest_number = 0;
  };

  bool fits(std::size_t limit) const {
    std::size_t total = (shown_ - 1) * kGap.size();
    for (const Widths& column : std::span(columns_).first(shown_)) total += column.within(limit);
    return total <= room_;
  }

  // The widest columns are cut first. If that is not enough, the last ones are left out.
  void fit_to_room() {
    constexpr std::size_t kNarrowest = 8;
    while (!has_printed_header_ && shown_ > 1 && !fits(kNarrowest)) --shown_;
    limit_ = room_;
    while (limit_ > kNarrowest && !fits(limit_)) --limit_;
  }

  void append_cell(HeldCell& cell, std::size_t width, bool is_last) {
    if (room_ > 0 && cell.width > width) {
      cell.text = cut_to(cell.text, width);
      cell.width = display_width(cell.text);
      has_cut_ = true;
    }
    const std::size_t padding = width - std::min(width, cell.width);
    line_.append(cell.is_number ? padding : 0, ' ').append(cell.text);
    if (!is_last) line_.append(cell.is_number ? 0 : padding, ' ').append(kGap);
  }

  void print_held_rows() {
    if (room_ > 0 && std::exchange(has_grown_, false)) fit_to_room();
    for (std::span rest(held_); !rest.empty(); rest = rest.subspan(columns_.size())) {
      line_.clear();
      for (std::size_t i = 0; i < shown_; ++i)
        append_cell(rest[i], columns_[i].within(limit_), i + 1 == shown_);
      line_ += '\n';
      if (!std::exchange(has_printed_header_, true)) {
        for (std::size_t i = 0; i < shown_; ++i)
          line_.append(columns_[i].within(limit_), '-').append(i + 1 < shown_ ? "-+-" : "\n");
      }
      console_.write(line_);
    }
    held_.clear();
  }

  Console& console_;
  std::size_t room_;  // This is the terminal's width, or 0 if the table is not to be cut.
  std::vector<Widths> columns_;
  std::size_t shown_;  // This many of the columns are printed.
  // No column is wider than this, so that one long value does not pad every other row to its
  // length.
  std::size_t limit_ = 200;
  bool has_grown_ = false;
  bool has_cut_ = false;

  std::vector<HeldCell> held_;
  std::size_t held_bytes_ = 0;
  std::size_t rows_ = 0;
  bool has_printed_header_ = false;
  std::string line_;
};

}  // namespace

std::unique_ptr<Printer> new_table_printer(Console& console, const Header& header) {
  return std::make_unique<TablePrinter>(console, header);
}

}  // namespace quire::cli
