#include "inspect/costs/paged_rows.h"

#include "base/checksum.h"
#include "rbf/file/spill_file.h"

namespace quire::inspect {

Rows rows_of(Block block) {
  for (const Row& row : block) co_yield row;
}

Block BlockReader::next_block() {
  Block block;
  pages_taken_ += pages_per_block_;
  for (; !is_done() && size_.page_of(rows_taken_) < pages_taken_; ++rows_taken_) {
    block.push_back(*rows_.peek());
    rows_.advance();
  }
  return block;
}

Rows BlockReader::rest_from(Block taken) {
  for (const Row& row : taken) co_yield row;
  taken = Block();
  for (const Row& row : rows_) co_yield row;
}

PageFile::Place PageFile::write(Bytes page) {
  if (!file_) file_.emplace(disk_);
  file_->write(end_, page);
  rbf::SpillTraffic::of_this_thread().bytes_written += page_size_;
  return {.offset = std::exchange(end_, end_ + page.size()),
          .size = page.size(),
          .checksum = checksum(page)};
}

void PageFile::read(const Place& place, Buffer& page) {
  page.resize(file_->read(place.offset, page.resize(place.size)));
  if (checksum(page) != place.checksum) file_->refuse_changed_bytes();
  rbf::SpillTraffic::of_this_thread().bytes_read += page_size_;
}

//   a row:  | can match u8 | key size u32 | key | values size u32 | values |
void TemporaryTable::add(const Row& row) {
  if (size_.page_of(rows_++) > places_.size()) {
    places_.push_back(file_->write(page_));
    page_.clear();
  }
  page_.put<std::uint8_t>(row.can_match ? 1 : 0);
  for (const std::string* part : {&row.key, &row.values}) {
    page_.put<std::uint32_t>(static_cast<std::uint32_t>(part->size()));
    page_.append(bytes_of(*part));
  }
}

void TemporaryTable::finish() {
  if (!page_.empty()) places_.push_back(file_->write(page_));
  page_ = {};
}

void TemporaryTable::fill(Rows rows) {
  for (const Row& row : rows) add(row);
  finish();
}

Rows TemporaryTable::scan() const {
  Buffer page;
  Row row;
  for (const PageFile::Place& place : places_) {
    file_->read(place, page);
    for (ByteReader reader(page); !reader.done();) {
      row.can_match = reader.get<std::uint8_t>() != 0;
      row.key = text_of(reader.take(reader.get<std::uint32_t>()));
      row.values = text_of(reader.take(reader.get<std::uint32_t>()));
      co_yield row;
    }
  }
}

}  // namespace quire::inspect
