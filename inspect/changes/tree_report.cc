// What happened to a B+ tree, span by span (inspect/changes/tree_comparison.h). A node goes by its
// page's number.
#include <fmt/core.h>

#include "base/names.h"
#include "inspect/changes/change_report.h"
#include "inspect/changes/tree_comparison.h"
#include "ix/print.h"

namespace quire::rm {
namespace {

using ix::Fence;
using ix::kNoPage;

// What the nodes of a level are called, and what they hold.
struct Words {
  std::string_view node, nodes, item, items;

  static Words of(std::size_t level) {
    return level == 0 ? Words{"leaf", "leaves", "entry", "entries"}
                      : Words{"node", "nodes", "key", "keys"};
  }
};

// One version's nodes of a span.
struct Nodes {
  PageList pages;
  std::vector<PageId> first_few;
  std::vector<Fence> cuts;  // The separators between those.
};

// The spans of one level that have more nodes than before, or fewer, or as many.
struct Reshapes {
  Tally tally;
  std::uint64_t nodes_before = 0;
  std::uint64_t nodes_after = 0;
};

class TreeReporter {
 public:
  TreeReporter(const ChangedFile& file, const Session& session)
      : versions_(file.versions),
        session_(session),
        before_(versions_.before),
        after_(versions_.after),
        parts_(file.table.key_parts(file.index->columns)),
        levels_(ix::height_of(after_)) {}

  void compare() {
    if (versions_.before.page_count() == 0 && !levels_.empty()) compare(ix::whole_level(after_, 0));
    versions_.for_each_page([&](PageId page) {
      session_.tick("comparing pages", 0);
      if (const std::optional<ix::Span> span = ix::span_from(page, before_, after_)) compare(*span);
      const bool was_free = is_free(versions_.before, page);
      if (was_free != is_free(versions_.after, page)) (was_free ? reused_ : freed_).add(page);
    });
  }

  void tell(ChangeReport& report) const {
    report.tell("free list", reused_, "the free list gave back {pages}.");
    report.tell("delete", removed_, "{count} entries were taken out of {leaves}.");
    report.tell("insert", added_, "{count} entries went into {leaves}.");
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      const auto& [splits, borrows, merges] = levels_[level];
      tell(report, "split", splits, level, "{} split, and became {}.");
      tell(report, "borrow", borrows, level, "{} borrowed from one another, and are still {}.");
      tell(report, "merge", merges, level, "{} merged, and became {}.");
    }
    tell_of_height(report);
    report.tell("free list", freed_, "{pages} went on the free list.");
  }

 private:
  static bool is_free(rbf::FileAccess& version, PageId page) {
    const rbf::PageGuard guard = rbf::FileVersions::find(version, page);
    return guard && rbf::type_of(guard.bytes()) == rbf::PageType::Free;
  }

  std::string key(const Fence& fence) const { return ix::key_text(fence.key, parts_, quoted); }
  std::string keys(const Nodes& nodes) const {
    std::vector<std::string> texts;
    for (const Fence& cut : nodes.cuts) texts.push_back(key(cut));
    if (nodes.pages.size() > nodes.first_few.size())
      texts.push_back(fmt::format("{} more", nodes.pages.size() - nodes.first_few.size()));
    return listed(std::move(texts));
  }
  std::string content(PageId page, std::size_t level) const {
    const Words words = Words::of(level);
    return counted(ix::Node(after_.read_node(page, level).bytes()).count(), words.item,
                   words.items);
  }

  static Nodes nodes_of(const ix::BTree& tree, const ix::Span& span, ix::Span::Side side) {
    constexpr std::size_t kFew = 4;
    Nodes nodes;
    ix::for_each_node(tree, span, side, [&](const ix::NodeRange& node) {
      nodes.pages.add(node.page);
      if (nodes.first_few.size() == kFew) return;
      if (!nodes.first_few.empty()) nodes.cuts.push_back(node.low);
      nodes.first_few.push_back(node.page);
    });
    return nodes;
  }

  void compare(const ix::Span& span) {
    const std::uint64_t moved = span.level == 0 ? compare_entries(span) : 0;
    const std::uint64_t was = span.before.nodes;
    const std::uint64_t is = span.after.nodes;
    if (was == 0 || (was == 1 && is == 1)) return;
    auto& [splits, borrows, merges] = levels_[span.level];
    Reshapes& kind = is > was ? splits : is < was ? merges : borrows;
    kind.nodes_before += was;
    kind.nodes_after += is;
    kind.tally.add(span.before.first, [&] {
      const Nodes from = nodes_of(before_, span, span.before);
      const Nodes to = nodes_of(after_, span, span.after);
      if (is > was) tell_of_split(kind.tally, span.level, from, to);
      if (is < was) tell_of_merge(kind.tally, span.level, from, to);
      if (is == was) tell_of_borrow(kind.tally, span.level, from, to, moved);
    });
  }

  // Returns how many entries are in another leaf than they were.
  std::uint64_t compare_entries(const ix::Span& span) {
    std::uint64_t seen = 0;
    std::uint64_t moved = 0;
    ix::compare_entries(span, before_, after_, [&](const Fence& entry, PageId was, PageId is) {
      session_.tick("comparing entries", ++seen);
      const auto tell = [&](Tally& tally, PageId leaf, std::string_view verb) {
        tally.add(leaf, [&] {
          tally.say(fmt::format("leaf {} {} the key {}, for the record at {}.", raw(leaf), verb,
                                key(entry), place_of(entry.rid)));
        });
      };
      if (was == kNoPage) tell(added_, is, "took");
      if (is == kNoPage) tell(removed_, was, "lost");
      if (was != kNoPage && is != kNoPage && was != is) ++moved;
    });
    return moved;
  }

  void tell_of_split(Tally& tally, std::size_t level, const Nodes& from, const Nodes& to) const {
    const Words words = Words::of(level);
    const std::string old_nodes = from.pages.text(words.node, words.nodes);
    if (to.pages.size() > 2 || to.pages.first() != from.pages.first()) {
      tally.say(
          fmt::format("{} split into {}.", old_nodes, to.pages.text(words.node, words.nodes)));
      tally.say(fmt::format("between them, {} went up.", keys(to)));
      return;
    }
    const PageId right = to.first_few[1];
    tally.say(fmt::format("{} split: it keeps {}, and the new {} {} has {}.", old_nodes,
                          content(to.first_few[0], level), words.node, raw(right),
                          content(right, level)));
    const Fence& cut = to.cuts[0];
    std::string how = fmt::format("the key {} went up", key(cut));
    const rbf::PageGuard page = after_.read_node(right, level);
    if (const ix::Node node(page.bytes()); level == 0 && node.count() > 0) {
      const Fence first = Fence::of(node, 0, right);
      if (equal_bytes(first.key, cut.key)) {
        how = "a copy of " + how;
      } else if (common_prefix(first.key, cut.key) == cut.key.size()) {
        how = fmt::format("{}, as much of a key as tells them apart, went up", key(cut));
      }
    }
    tally.say(fmt::format("{} to node {}.", how, raw(cut.holder)));
  }

  void tell_of_merge(Tally& tally, std::size_t level, const Nodes& from, const Nodes& to) const {
    const Words words = Words::of(level);
    tally.say(
        fmt::format("{} merged into {}{}.", from.pages.text(words.node, words.nodes),
                    to.pages.text(words.node, words.nodes),
                    to.pages.size() == 1 ? ", which has " + content(to.pages.first(), level) : ""));
    if (from.pages.size() > 2) return;
    const Fence& cut = from.cuts[0];
    const bool came_down =
        level > 0 &&
        ix::Node(after_.read_node(to.pages.first(), level).bytes()).has(cut.key, cut.rid);
    tally.say(fmt::format("the key between them, {}, {} node {}.", key(cut),
                          came_down ? "came down from" : "was taken out of", raw(cut.holder)));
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

  void tell_of_borrow(Tally& tally, std::size_t level, const Nodes& from, const Nodes& to,
                      std::uint64_t moved) const {
    const Words words = Words::of(level);
    if (from.pages.size() > 2 || from.first_few != to.first_few) {
      tally.say(fmt::format("the {} of {} were shared out anew, over {}.", words.items,
                            from.pages.text(words.node, words.nodes),
                            to.pages.text(words.node, words.nodes)));
      return;
    }
    const bool left_takes = ix::compare(to.cuts[0], from.cuts[0]) > 0;
    const PageId taker = to.first_few[left_takes ? 0 : 1];
    const PageId giver = to.first_few[left_takes ? 1 : 0];
    if (level > 0) moved = children_moved(giver, taker, level);
    if (moved > 0) {
      tally.say(fmt::format(
          "{0} {1} borrowed {2} from its {3} neighbour, {0} {4}.", words.node, raw(taker),
          level == 0 ? counted(moved, "entry", "entries") : counted(moved, "child", "children"),
          left_takes ? "right" : "left", raw(giver)));
    }
    tally.say(fmt::format("the key between {}, in node {}, changed from {} to {}.",
                          to.pages.text(words.node, words.nodes), raw(to.cuts[0].holder),
                          key(from.cuts[0]), key(to.cuts[0])));
  }

  static void tell(ChangeReport& report, std::string_view kind, const Reshapes& reshapes,
                   std::size_t level, std::string_view summary) {
    const std::string nodes =
        fmt::format("{} {}", reshapes.nodes_before,
                    level == 0 ? "leaves" : fmt::format("nodes on level {}", level));
    report.tell(kind, reshapes.tally,
                fmt::format(fmt::runtime(summary), nodes, reshapes.nodes_after));
  }

  void tell_of_height(ChangeReport& report) const {
    const std::size_t was = ix::height_of(before_);
    const std::size_t is = levels_.size();
    if (is == was) return;
    const std::string root =
        fmt::format("{} {}", Words::of(is - 1).node, raw(after_.read_root().id()));
    const std::size_t levels = std::max(was, is) - std::min(was, is);
    if (was > 0) {
      report.say(
          "height",
          fmt::format("the tree {} {}, and now has {}. Its root is {}.", is > was ? "grew" : "lost",
                      levels == 1 ? "a level" : counted(levels, "level"), is, root));
      return;
    }
    report.say(
        "height",
        fmt::format("the tree was empty, and now has {} and {}. Its root is {}.",
                    counted(is, "level"),
                    counted(ix::whole_level(after_, 0).after.nodes, "leaf", "leaves"), root));
  }

  rbf::FileVersions& versions_;
  const Session& session_;
  const ix::BTree before_;
  const ix::BTree after_;
  std::vector<ix::KeyPart> parts_;
  std::vector<std::array<Reshapes, 3>> levels_;  // Splits, borrows and merges.
  Tally added_;
  Tally removed_;
  PageList freed_;
  PageList reused_;
};

}  // namespace

void tell_of_tree(const ChangedFile& file, const Session& session, ChangeReport& report) {
  TreeReporter tree(file, session);
  tree.compare();
  tree.tell(report);
}

}  // namespace quire::rm
