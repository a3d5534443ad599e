// A RecordDecoder turns stored records into the rows of a batch. It decodes only the wanted
// columns, and copies their text, so that a batch pins no page and survives any change to the
// table.
#pragma once

#include "qe/scan/scan.h"

namespace quire::qe {

struct FoundRecord {
  rbf::RecordView view;
  Rid rid;
};

class RecordDecoder {
 public:
  explicit RecordDecoder(const ScanTarget& target);

  // Adds a row for each record. It goes column by column, so each loop knows its type.
  void decode(std::span<const FoundRecord> records, BatchBuffer& out) const;
  void decode(const rbf::RecordView& record, Rid rid, BatchBuffer& out) const;

 private:
  std::vector<const rbf::Column*> columns_;  // A null pointer stands for the RID.
};

// A RecordFetcher reads records by their RIDs. It keeps the last page pinned, since the next record
// is often on it.
class RecordFetcher {
 public:
  RecordFetcher(const Run& run, rbf::HeapFile& heap)
      : heap_(heap), reuses_page_(!run.options().is_row_at_a_time) {}

  // Returns null if no record has the RID. The record lasts until the next call.
  const rbf::RecordView* fetch(Rid rid);
  void release() { record_.release(); }

 private:
  rbf::HeapFile& heap_;
  bool reuses_page_;
  rbf::StoredRecord record_;
  std::uint64_t changes_ = 0;  // The file's count of changes when the page was pinned.
};

}  // namespace quire::qe
