#include "inspect/pictures.h"

#include <set>

#include "base/names.h"
#include "base/printable.h"
#include "inspect/changes/tree_comparison.h"

namespace quire::inspect {
namespace {

// Heap pages

// Chooses the pages that were read, or the changed ones that have cells, then the other changed
// ones, and then the rest of a small file.
std::vector<PageId> choose_pages(rbf::FileVersions& file, std::span<const PageId> read) {
  std::vector<PageId> chosen;
  const auto choose = [&](PageId page) {
    if (chosen.size() < Pictures::kMostPages && !rbf::FreeSpace::is_directory(page) &&
        std::ranges::count(chosen, page) == 0)
      chosen.push_back(page);
  };
  std::ranges::for_each(read, choose);
  for (const bool with_cells : {true, false}) {
    file.for_each_page([&](PageId page) {
      if (chosen.size() < Pictures::kMostPages && file.differ(page) &&
          rbf::is_data_page(file.after.pin(page).bytes()) == with_cells)
        choose(page);
    });
  }
  for (std::uint32_t page = 0;
       file.after.page_count() <= Pictures::kMostPages + 1 && page < file.after.page_count();
       ++page)
    choose(PageId{page});
  std::ranges::sort(chosen);
  return chosen;
}

Json slot_marks(rbf::FileVersions& file, PageId page) {
  const rbf::PageGuard before = rbf::FileVersions::find(file.before, page);
  const rbf::PageGuard after = rbf::FileVersions::find(file.after, page);
  Json marks = Json::object();
  const std::size_t slots =
      std::max(before ? rbf::slot_count(before.bytes()) : 0, rbf::slot_count(after.bytes()));
  for (std::uint32_t slot = 0; slot < slots; ++slot) {
    const rbf::Cell was = before ? rbf::cell_at(before.bytes(), SlotId{slot}) : rbf::Cell();
    const rbf::Cell is = rbf::cell_at(after.bytes(), SlotId{slot});
    if (was != is) marks[std::to_string(slot)] = !was ? "new" : !is ? "gone" : "changed";
  }
  return marks;
}

// Trees

// One version of a tree, marked where it differs from the other.
class TreePicture {
 public:
  TreePicture(const ChangedFile& file, bool is_after, std::span<const PageId> read)
      : file_(file.versions),
        tree_(is_after ? file_.after : file_.before),
        other_(is_after ? file_.before : file_.after),
        is_after_(is_after),
        read_(read),
        order_(file.index->order),
        parts_(file.table.key_parts(*file.index)) {}

  Json json() {
    Json picture{{"pageCount", tree_.file().page_count()}, {"height", height_of(tree_)}};
    if (tree_.file().page_count() == 0) return picture;
    choose_nodes();
    picture["isWhole"] = is_whole_;
    const rbf::PageGuard root = tree_.read_root();
    picture["root"] = node_picture(root.id(), ix::Node(root.bytes()).level());
    return picture;
  }

 private:
  struct Entry {
    OwnedEntry stored;
    std::string_view mark;
  };

  static rbf::PageGuard find_node(const ix::BTree& tree, PageId page) {
    rbf::PageGuard guard = rbf::FileVersions::find(tree.file(), page);
    if (guard && rbf::type_of(guard.bytes()) != rbf::PageType::Node) guard.reset();
    return guard;
  }

  // Chooses the nodes below this one, and itself. Returns false, part way, if the tree is not
  // small.
  bool choose_subtree(PageId page, std::size_t level) {
    if (!chosen_.insert(page).second || chosen_.size() > Pictures::kSmallTree) return false;
    const Buffer bytes(tree_.read_node(page, level).bytes());
    const ix::Node node(bytes);
    for (std::size_t i = 0; level > 0 && i <= node.count(); ++i) {
      if (!choose_subtree(node.child(i), level - 1)) return false;
    }
    return true;
  }

  // Chooses the nodes to draw: all of a small tree, or else the nodes that were read or changed,
  // and the paths down to them.
  void choose_nodes() {
    const std::size_t height = height_of(tree_);
    is_whole_ = choose_subtree(tree_.read_root().id(), height - 1);
    if (is_whole_) return;
    chosen_.clear();
    const auto choose = [&](PageId page) {
      const rbf::PageGuard guard = find_node(tree_, page);
      if (!guard || ix::Node(guard.bytes()).count() == 0) return;
      const ix::Node node(guard.bytes());
      for (std::size_t level = node.level(); level < height; ++level)
        chosen_.insert(range_of(tree_, level, OwnedEntry::of(node, 0, page)).page);
    };
    for (const PageId page : read_) {
      if (chosen_.size() < Pictures::kMostNodes) choose(page);
    }
    file_.for_each_page([&](PageId page) {
      if (chosen_.size() < Pictures::kMostNodes && file_.differ(page)) choose(page);
    });
  }

  // Returns the node of `tree` that has this leaf's entry or this separator, or else kNoPage.
  static PageId holder_in(const ix::BTree& tree, const OwnedEntry& entry, bool is_of_leaf) {
    if (tree.file().page_count() == 0) return ix::kNoPage;
    const NodeRange leaf = range_of(tree, 0, entry);
    if (!is_of_leaf) return compare(leaf.low, entry) == 0 ? leaf.low.holder : ix::kNoPage;
    return ix::Node(tree.read_node(leaf.page, 0).bytes()).has(entry.key, entry.rid) ? leaf.page
                                                                                    : ix::kNoPage;
  }

  // Afterwards, a leaf still shows the entries that it has lost.
  std::vector<Entry> entries_of(PageId page, const ix::Node& node) const {
    std::vector<Entry> entries;
    for (std::size_t i = 0; i < node.count(); ++i) {
      Entry& entry =
          entries.emplace_back(Entry{.stored = OwnedEntry::of(node, i, page), .mark = ""});
      const PageId holder = holder_in(other_, entry.stored, node.is_leaf());
      if (holder != page)
        entry.mark = holder != ix::kNoPage ? "shifted" : is_after_ ? "new" : "gone";
    }
    const rbf::PageGuard old = find_node(other_, page);
    if (!is_after_ || !old || !node.is_leaf() || !ix::Node(old.bytes()).is_leaf()) return entries;
    for (std::size_t i = 0; i < ix::Node(old.bytes()).count(); ++i) {
      OwnedEntry stored = OwnedEntry::of(ix::Node(old.bytes()), i, page);
      if (holder_in(tree_, stored, true) == ix::kNoPage)
        entries.push_back({.stored = std::move(stored), .mark = "gone"});
    }
    std::ranges::sort(
        entries, [](const Entry& a, const Entry& b) { return compare(a.stored, b.stored) < 0; });
    return entries;
  }

  // Chooses the entries to draw. A wide node shows only its ends, and the first few entries that
  // are new or gone, with their neighbours.
  static std::vector<bool> choose_entries(const std::vector<Entry>& entries) {
    constexpr std::size_t kNarrow = 12;
    constexpr std::size_t kMostMarked = 3;
    std::vector<bool> shown(entries.size(), entries.size() <= kNarrow);
    for (std::size_t i = 0, marked = 0; i < entries.size(); ++i) {
      if (i == 0 || i + 1 == entries.size()) shown[i] = true;
      const bool stands_out = entries[i].mark == "new" || entries[i].mark == "gone";
      if (!stands_out || ++marked > kMostMarked) continue;
      for (std::size_t near = i - std::min<std::size_t>(i, 1); near < std::min(i + 2, shown.size());
           ++near)
        shown[near] = true;
    }
    return shown;
  }

  // An inner node's cells are its children and its keys, in turn. A number stands for that many
  // entries that are left out.
  Json node_picture(PageId page, std::size_t level) const {
    const Buffer bytes(tree_.read_node(page, level).bytes());
    const ix::Node node(bytes);
    const std::vector<Entry> entries = entries_of(page, node);
    const std::vector<bool> shown = choose_entries(entries);
    const auto has_child = [&](std::size_t i) {
      return level > 0 && chosen_.contains(node.child(i));
    };
    Json cells = Json::array();
    for (std::size_t i = 0; i <= entries.size(); ++i) {
      if (has_child(i)) cells.push_back({{"child", node_picture(node.child(i), level - 1)}});
      if (i == entries.size()) break;
      const auto& [stored, mark] = entries[i];
      if (shown[i] || has_child(i) || has_child(i + 1)) {
        cells.push_back({{"key", short_key(stored.key, parts_)}, {"mark", mark}});
        if (level == 0) cells.back()["rid"] = {raw(stored.rid.page), raw(stored.rid.slot)};
      } else if (mark != "gone" || !is_after_) {
        if (!cells.back().is_number()) cells.push_back(0);
        cells.back() = cells.back().get<std::size_t>() + 1;
      }
    }
    const bool is_in_both = static_cast<bool>(find_node(other_, page));
    return {{"page", raw(page)},
            {"level", level},
            {"count", node.count()},
            {"next", level == 0 ? raw(node.link()) : 0},
            {"fill", percent_full(node, order_, bytes.size())},
            {"mark", !is_in_both          ? (is_after_ ? "new" : "gone")
                     : file_.differ(page) ? "changed"
                                          : ""},
            {"cells", std::move(cells)}};
  }

  rbf::FileVersions& file_;
  const ix::BTree tree_;
  const ix::BTree other_;
  bool is_after_;
  std::span<const PageId> read_;
  ix::Order order_;
  bool is_whole_ = false;
  std::vector<ix::KeyPart> parts_;
  std::set<PageId> chosen_;
};

}  // namespace

Json Pictures::heap_picture(rbf::FileAccess& version, const rbf::Schema& schema,
                            const std::vector<PageId>& chosen) {
  Json picture{{"pageCount", version.page_count()}, {"pages", Json::object()}};
  for (const PageId page : chosen) {
    if (raw(page) >= version.page_count() || is_full_) continue;
    Json parts = page_json(dissect(version, schema, page));
    const auto [place, is_new] = page_numbers_.try_emplace(parts, pages_.size());
    if (is_new) is_full_ = !budget_.spend(parts);
    if (is_new && !is_full_) pages_.push_back(std::move(parts));
    picture["pages"][std::to_string(raw(page))] = place->second;
  }
  return picture;
}

Json Pictures::of(const ChangedFile& file, std::span<const PageId> read) {
  rbf::FileVersions& versions = file.versions;
  Json json{{"id", raw(versions.after.file().id())},
            {"name", printable(file.name())},
            {"file", printable(versions.after.file().name())},
            {"table", file.table.id},
            {"isSystem", file.table.is_system()},
            {"isNew", file.is_new}};
  if (file.index != nullptr) json["key"] = printable(join(file.table.column_names(*file.index)));
  if (is_full_) return json;
  Json drawn;
  if (file.index != nullptr) {
    drawn = {{"before", TreePicture(file, false, read).json()},
             {"after", TreePicture(file, true, read).json()}};
  } else {
    const std::vector<PageId> chosen = choose_pages(versions, read);
    drawn = {{"before", heap_picture(versions.before, file.table.schema, chosen)},
             {"after", heap_picture(versions.after, file.table.schema, chosen)},
             {"columns", columns_json(file.table)},
             {"marks", Json::object()}};
    for (const PageId page : chosen) {
      if (versions.differ(page))
        drawn["marks"][std::to_string(raw(page))] = slot_marks(versions, page);
    }
  }
  is_full_ = is_full_ || !budget_.spend(drawn);
  if (!is_full_) json.update(drawn);
  return json;
}

}  // namespace quire::inspect
