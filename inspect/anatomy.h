// Takes pages apart into their headers, slots and records, for `stats` and every form of `inspect`.
#pragma once

#include "rm/session.h"

namespace quire::inspect {

std::string_view name_of(rbf::PageType type);

// The figures of one page, or their sum over several.
struct PageSummary {
  std::uint64_t pages = 0;
  std::uint64_t used_bytes = 0;
  std::uint64_t entries = 0;  // Rows that have their RID here, or entries of a leaf.
  std::uint64_t forwarded = 0;
  std::uint64_t overflow_pages = 0;
  std::size_t height = 0;  // The height of the highest node, a leaf's being 1.
  rbf::PageType type{};    // The type of the last page.

  PageSummary& operator+=(const PageSummary& other);
  double fill(std::size_t page_size) const {
    return pages == 0 ? 0
                      : static_cast<double>(used_bytes) / static_cast<double>(pages * page_size);
  }
};

// Sums up the pages from `first` up to `end`. Looking must not change what is looked at, so this
// does not count as page reads.
PageSummary summarize(rm::Session& session, rbf::FileAccess& file, std::uint64_t first,
                      std::uint64_t end);

// A Part is a stretch of a page.
struct Part {
  struct Field {
    std::string column;
    std::size_t begin;
    std::size_t end;
    std::string value;  // The value, quoted and shortened.
  };

  std::string kind;  // header, bitmap, slots, record, moved, forward, overflow, free, ...
  std::size_t offset = 0;
  std::size_t size = 0;
  std::string detail = {};
  std::optional<SlotId> slot = {};
  std::optional<Rid> target = {};  // Where a forwarding pointer or an overflow chain leads.
  std::vector<Field> fields = {};
};

// Returns the parts of a heap page, in order of offset.
std::vector<Part> dissect(rbf::FileAccess& file, const rbf::Schema& schema, PageId page);
// Does the same for a page of a tree. A node's entries are given at the places of their slots.
std::vector<Part> dissect_node(rbf::FileAccess& file, std::span<const ix::KeyPart> parts,
                               PageId page);
// Gives any page in hexadecimal, 16 bytes to a part. Zeros that fill whole parts are joined.
std::vector<Part> dissect_raw(rbf::FileAccess& file, PageId page);

// The next two functions return a key as short, printable text.
std::string short_key(Bytes key, std::span<const ix::KeyPart> parts);
std::string entry_text(const ix::Node& node, std::size_t index, std::span<const ix::KeyPart> parts);

}  // namespace quire::inspect
