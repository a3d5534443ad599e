// Reports what happened to a B+ tree, one matched range at a time (see tree_comparison.h). The
// sentences name a node by its page's number.
#include <fmt/core.h>

#include "base/names.h"
#include "inspect/changes/change_report.h"
#include "inspect/changes/tree_comparison.h"
#include "ix/print.h"

namespace quire::inspect {
namespace {

using ix::kNoPage;

// What the nodes of a level are called, and what they hold.
struct Words {
  std::string_view node, nodes, item, items;

  static Words of(std::size_t level) {
    return level == 0 ? Words{"leaf", "leaves", "entry", "entries"}
                      : Words{"node", "nodes", "key", "keys"};
  }
};

// The nodes that cover a matched range in one version.
struct Nodes {
  PageList pages;
  std::vector<PageId> first_few;
  std::vector<OwnedEntry> cuts;  // The separators between the first few.
};

// The ranges of one level that have more nodes than before, or fewer, or as many.
struct Reshapes {
  EventGroup group;
  std::uint64_t nodes_before = 0;
  std::uint64_t nodes_after = 0;
};

class TreeReporter {
 public:
  TreeReporter(const ChangedFile& file, const rm::Session& session)
      : versions_(file.versions),
        session_(session),
        before_(versions_.before),
        after_(versions_.after),
        parts_(file.table.key_parts(*file.index)),
        levels_(height_of(after_)) {}

  void compare() {
    if (versions_.before.page_count() == 0 && !levels_.empty()) compare(whole_level(after_, 0));
    versions_.for_each_page([&](PageId page) {
      session_.tick("comparing pages", 0);
      if (const std::optional<MatchedRange> range = matched_range_from(page, before_, after_))
        compare(*range);
      const bool was_free = is_free(versions_.before, page);
      const bool is_now_free = is_free(versions_.after, page);
      if (was_free && !is_now_free) reused_.add(page);
      if (!was_free && is_now_free) freed_.add(page);
    });
  }

  void add_to(ChangeReport& report) const {
    report.add_pages("free list", reused_, "the free list gave back {pages}.");
    report.add_group("delete", removed_, "{count} entries were taken out of {leaves}.");
    report.add_group("insert", added_, "{count} entries went into {leaves}.");
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      const auto& [splits, borrows, merges] = levels_[level];
      add_reshapes(report, "split", splits, level, "{} split, and became {}.");
      add_reshapes(report, "borrow", borrows, level,
                   "{} borrowed from one another, and are still {}.");
      add_reshapes(report, "merge", merges, level, "{} merged, and became {}.");
    }
    describe_height(report);
    report.add_pages("free list", freed_, "{pages} went on the free list.");
  }

 private:
  static bool is_free(rbf::FileAccess& version, PageId page) {
    const rbf::PageGuard guard = rbf::FileVersions::find(version, page);
    return guard && rbf::type_of(guard.bytes()) == rbf::PageType::Free;
  }

  std::string key(const OwnedEntry& entry) const { return ix::key_text(entry.key, parts_, quoted); }
  std::string keys(const Nodes& nodes) const {
    std::vector<std::string> texts;
    for (const OwnedEntry& cut : nodes.cuts) texts.push_back(key(cut));
    if (nodes.pages.size() > nodes.first_few.size())
      texts.push_back(fmt::format("{} more", nodes.pages.size() - nodes.first_few.size()));
    return listed(std::move(texts));
  }
  std::string content(PageId page, std::size_t level) const {
    const Words words = Words::of(level);
    return counted(ix::Node(after_.read_node(page, level).bytes()).count(), words.item,
                   words.items);
  }

  static Nodes nodes_of(const ix::BTree& tree, const MatchedRange& range, MatchedRange::Side side) {
    constexpr std::size_t kFew = 4;
    Nodes nodes;
    for_each_node(tree, range, side, [&](const NodeRange& node) {
      nodes.pages.add(node.page);
      if (nodes.first_few.size() == kFew) return;
      if (!nodes.first_few.empty()) nodes.cuts.push_back(node.low);
      nodes.first_few.push_back(node.page);
    });
    return nodes;
  }

  void compare(const MatchedRange& range) {
    const std::uint64_t moved = range.level == 0 ? compare_entries(range) : 0;
    const std::uint64_t was = range.before.nodes;
    const std::uint64_t is = range.after.nodes;
    if (was == 0 || (was == 1 && is == 1)) return;
    auto& [splits, borrows, merges] = levels_[range.level];
    Reshapes& kind = is > was ? splits : is < was ? merges : borrows;
    kind.nodes_before += was;
    kind.nodes_after += is;
    kind.group.add(range.before.first, [&] {
      const Nodes from = nodes_of(before_, range, range.before);
      const Nodes to = nodes_of(after_, range, range.after);
      if (is > was) describe_split(kind.group, range.level, from, to);
      if (is < was) describe_merge(kind.group, range.level, from, to);
      if (is == was) describe_borrow(kind.group, range.level, from, to, moved);
    });
  }

  // Returns how many entries are in another leaf than they were.
  std::uint64_t compare_entries(const MatchedRange& range) {
    std::uint64_t seen = 0;
    std::uint64_t moved = 0;
    for_each_entry(range, before_, after_, [&](const OwnedEntry& entry, PageId was, PageId is) {
      session_.tick("comparing entries", ++seen);
      const auto note = [&](EventGroup& group, PageId leaf, std::string_view verb) {
        group.add(leaf, [&] {
          group.add_sentence(fmt::format("leaf {} {} the key {}, for the record at {}.", raw(leaf),
                                         verb, key(entry), place_of(entry.rid)));
        });
      };
      if (was == kNoPage) note(added_, is, "took");
      if (is == kNoPage) note(removed_, was, "lost");
      if (was != kNoPage && is != kNoPage && was != is) ++moved;
    });
    return moved;
  }

  void describe_split(EventGroup& group, std::size_t level, const Nodes& from,
                      const Nodes& to) const {
    const Words words = Words::of(level);
    const std::string old_nodes = from.pages.text(words.node, words.nodes);
    if (to.pages.size() > 2 || to.pages.first() != from.pages.first()) {
      group.add_sentence(
          fmt::format("{} split into {}.", old_nodes, to.pages.text(words.node, words.nodes)));
      group.add_sentence(fmt::format("between them, {} went up.", keys(to)));
      return;
    }
    const PageId right = to.first_few[1];
    group.add_sentence(fmt::format("{} split: it keeps {}, and the new {} {} has {}.", old_nodes,
                                   content(to.first_few[0], level), words.node, raw(right),
                                   content(right, level)));
    const OwnedEntry& cut = to.cuts[0];
    std::string how = fmt::format("the key {} went up", key(cut));
    const rbf::PageGuard page = after_.read_node(right, level);
    if (const ix::Node node(page.bytes()); level == 0 && node.count() > 0) {
      const OwnedEntry first = OwnedEntry::of(node, 0, right);
      if (equal_bytes(first.key, cut.key)) {
        how = "a copy of " + how;
      } else if (common_prefix(first.key, cut.key) == cut.key.size()) {
        how = fmt::format("{}, as much of a key as tells them apart, went up", key(cut));
      }
    }
    group.add_sentence(fmt::format("{} to node {}.", how, raw(cut.holder)));
  }

  void describe_merge(EventGroup& group, std::size_t level, const Nodes& from,
                      const Nodes& to) const {
    const Words words = Words::of(level);
    group.add_sentence(
        fmt::format("{} merged into {}{}.", from.pages.text(words.node, words.nodes),
                    to.pages.text(words.node, words.nodes),
                    to.pages.size() == 1 ? ", which has " + content(to.pages.first(), level) : ""));
    if (from.pages.size() > 2) return;
    const OwnedEntry& cut = from.cuts[0];
    const bool came_down =
        level > 0 &&
        ix::Node(after_.read_node(to.pages.first(), level).bytes()).has(cut.key, cut.rid);
    group.add_sentence(fmt::format("the key between them, {}, {} node {}.", key(cut),
                                   came_down ? "came down from" : "was taken out of",
                                   raw(cut.holder)));
  }

  std::uint64_t children_moved(PageId giver, PageId taker, std::size_t level) const {
    const rbf::PageGuard old_page = before_.read_node(giver, level);
    const rbf::PageGuard new_page = after_.read_node(taker, level);
    const ix::Node was(old_page.bytes());
    const ix::Node is(new_page.bytes());
    std::uint64_t moved = 0;
    for (std::size_t i = 0; i <= was.count(); ++i) {
      for (std::size_t j = 0; j <= is.count(); ++j) moved += was.child(i) == is.child(j) ? 1 : 0;
    }
    return moved;
  }

  void describe_borrow(EventGroup& group, std::size_t level, const Nodes& from, const Nodes& to,
                       std::uint64_t moved) const {
    const Words words = Words::of(level);
    if (from.pages.size() > 2 || from.first_few != to.first_few) {
      group.add_sentence(fmt::format("the {} of {} were shared out anew, over {}.", words.items,
                                     from.pages.text(words.node, words.nodes),
                                     to.pages.text(words.node, words.nodes)));
      return;
    }
    const bool left_takes = inspect::compare(to.cuts[0], from.cuts[0]) > 0;
    const PageId taker = to.first_few[left_takes ? 0 : 1];
    const PageId giver = to.first_few[left_takes ? 1 : 0];
    if (level > 0) moved = children_moved(giver, taker, level);
    if (moved > 0) {
      group.add_sentence(fmt::format(
          "{0} {1} borrowed {2} from its {3} neighbour, {0} {4}.", words.node, raw(taker),
          level == 0 ? counted(moved, "entry", "entries") : counted(moved, "child", "children"),
          left_takes ? "right" : "left", raw(giver)));
    }
    group.add_sentence(fmt::format("the key between {}, in node {}, changed from {} to {}.",
                                   to.pages.text(words.node, words.nodes), raw(to.cuts[0].holder),
                                   key(from.cuts[0]), key(to.cuts[0])));
  }

  static void add_reshapes(ChangeReport& report, std::string_view kind, const Reshapes& reshapes,
                           std::size_t level, std::string_view summary) {
    const std::string nodes =
        fmt::format("{} {}", reshapes.nodes_before,
                    level == 0 ? "leaves" : fmt::format("nodes on level {}", level));
    report.add_group(kind, reshapes.group,
                     fmt::format(fmt::runtime(summary), nodes, reshapes.nodes_after));
  }

  void describe_height(ChangeReport& report) const {
    const std::size_t was = height_of(before_);
    const std::size_t is = levels_.size();
    if (is == was) return;
    const std::string root =
        fmt::format("{} {}", Words::of(is - 1).node, raw(after_.read_root().id()));
    const std::size_t levels = std::max(was, is) - std::min(was, is);
    if (was > 0) {
      report.add(
          "height",
          fmt::format("the tree {} {}, and now has {}. Its root is {}.", is > was ? "grew" : "lost",
                      levels == 1 ? "a level" : counted(levels, "level"), is, root));
      return;
    }
    report.add("height",
               fmt::format("the tree was empty, and now has {} and {}. Its root is {}.",
                           counted(is, "level"),
                           counted(whole_level(after_, 0).after.nodes, "leaf", "leaves"), root));
  }

  rbf::FileVersions& versions_;
  const rm::Session& session_;
  const ix::BTree before_;
  const ix::BTree after_;
  std::vector<ix::KeyPart> parts_;
  std::vector<std::array<Reshapes, 3>> levels_;  // Splits, borrows and merges.
  EventGroup added_;
  EventGroup removed_;
  PageList freed_;
  PageList reused_;
};

}  // namespace

void report_tree_changes(const ChangedFile& file, const rm::Session& session,
                         ChangeReport& report) {
  TreeReporter tree(file, session);
  tree.compare();
  tree.add_to(report);
}

}  // namespace quire::inspect
