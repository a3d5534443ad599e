#include <fmt/core.h>

#include <set>

#include "ix/check.h"
#include "ix/cursor.h"
#include "ix/print.h"
#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::ix;
using namespace quire::test;

namespace {

using Item = std::pair<std::string, Rid>;
using Model = std::set<Item>;

Rid rid_of(std::size_t n) {
  return {.page = static_cast<PageId>(n), .slot = static_cast<SlotId>(n)};
}

struct Tree {
  explicit Tree(Policy chosen = Policy::Tuned, std::size_t page_size = rbf::kDefaultPageSize)
      : store(BTree::kFormat, page_size), policy(chosen) {}

  BTree tree() { return BTree(store.file(), policy); }
  std::vector<Item> scan(KeyRange range = {}, Direction direction = Direction::Forward) {
    std::vector<Item> items;
    for (Cursor cursor(tree(), std::move(range), direction); cursor.next();)
      items.emplace_back(text_of(cursor.key()), cursor.rid());
    return items;
  }
  void require_equal(const Model& model) {
    rbf::Faults faults;
    check_tree(tree(), faults);
    REQUIRE(faults.lines() == std::vector<std::string>());
    REQUIRE(std::ranges::equal(scan(), model));
  }
  // The first letter of each key: "[c|[ab][cde]]".
  std::string shape(Bytes page) {
    const Node node(page);
    std::string text = "[";
    for (std::size_t i = 0; i < node.count(); ++i) {
      Buffer key;
      node.append_key(i, key);
      text += text_of(key)[0];
    }
    for (std::size_t i = 0; !node.is_leaf() && i <= node.count(); ++i) {
      text +=
          (i == 0 ? "|" : "") + shape(tree().read_node(node.child(i), node.level() - 1).bytes());
    }
    return text + "]";
  }
  std::string shape() { return shape(tree().read_root().bytes()); }

  Store store;
  Policy policy;
};

// Each style stresses another node format, and the last makes nodes change format.
std::string random_key(Random& random, std::size_t style) {
  switch (style) {
    case 0: return fmt::format("{:08}", random.below(100'000));
    case 1: return random.letters(random.below(3));
    case 2: return std::string(300, 'p') + random.letters(random.below(12));
    case 3: return random.letters(random.below(kMaxKeyBytes + 1));
    case 4: return std::string(random.below(7), '\0') + std::string(random.below(3), '\xff');
    default: return random_key(random, random.one_in(100) ? 1 + random.below(4) : 0);
  }
}

void check_random_range(Tree& fixture, const Model& model, Random& random, std::size_t style) {
  const auto end = [&]() -> std::optional<KeyRange::End> {
    if (random.one_in(5)) return std::nullopt;
    const std::string key =
        model.empty() || random.one_in(2) ? random_key(random, style) : random.pick(model)->first;
    return KeyRange::End{.key = Buffer(bytes_of(key)), .inclusive = random.one_in(2)};
  };
  const KeyRange range{.low = end(), .high = end()};
  std::vector<Item> expected;
  for (const Item& item : model) {
    const std::string_view key = item.first;
    if (range.low &&
        (range.low->inclusive ? key < text_of(range.low->key) : key <= text_of(range.low->key)))
      continue;
    if (range.high &&
        (range.high->inclusive ? key > text_of(range.high->key) : key >= text_of(range.high->key)))
      break;
    expected.push_back(item);
  }
  REQUIRE((fixture.scan(range) == expected));
  std::ranges::reverse(expected);
  REQUIRE((fixture.scan(range, Direction::Backward) == expected));
}

void change_at_random(BTree& tree, Model& model, Random& random, std::size_t style,
                      bool shrinking) {
  Item item{random_key(random, style), random.one_in(500) ? kLastRid : rid_of(random.below(300))};
  const auto next = model.lower_bound({item.first, kFirstRid});
  const bool has_key = next != model.end() && next->first == item.first;
  REQUIRE(tree.find(bytes_of(item.first)) ==
          (has_key ? std::optional(next->second) : std::nullopt));
  if (random.below(10) >= (shrinking ? 9U : 2U)) {
    REQUIRE(tree.insert(bytes_of(item.first), item.second) == model.insert(item).second);
    return;
  }
  if (!model.empty() && !random.one_in(10)) item = next != model.end() ? *next : *model.begin();
  REQUIRE(tree.erase(bytes_of(item.first), item.second) == (model.erase(item) == 1));
}

}  // namespace

TEST_CASE("a tree agrees with a set through changes, rollbacks and reopening") {
  const std::size_t style = GENERATE(0, 1, 2, 3, 4, 5);
  const std::size_t variant = GENERATE(0, 1, 2);
  CAPTURE(style, variant);
  Tree fixture(variant == 1 ? Policy::Textbook : Policy::Tuned, variant == 2 ? 32768 : 4096);
  Random random((10 * style) + variant);
  Model committed;
  for (int round = 0; round < 16; ++round) {
    Model model = committed;
    BTree tree = fixture.tree();
    for (int step = 0; step < (style == 3 ? 150 : 700); ++step)
      change_at_random(tree, model, random, style, round >= 8);
    check_random_range(fixture, model, random, style);
    if (random.one_in(6)) {
      fixture.store.tx().rollback();
    } else {
      fixture.store.tx().commit();
      committed = std::move(model);
    }
    if (random.one_in(5)) {
      if (random.one_in(2)) {
        fixture.store.crash();
      } else {
        fixture.store.reopen();
      }
    }
    fixture.require_equal(committed);
  }
}

TEST_CASE("a cursor carries on through its own transaction's changes, in both directions") {
  const bool forward = GENERATE(true, false);
  Tree fixture;
  Random random(7);
  BTree tree = fixture.tree();
  Model model;
  for (int i = 0; i < 3000; ++i) change_at_random(tree, model, random, 2, false);
  Cursor cursor(tree, {}, forward ? Direction::Forward : Direction::Backward);
  auto expected = forward ? model.begin() : std::prev(model.end());
  for (bool more = true; more;) {
    REQUIRE(cursor.next());
    const Item item{text_of(cursor.key()), cursor.rid()};
    REQUIRE((item == *expected));
    if (random.one_in(2))
      REQUIRE(tree.erase(bytes_of(item.first), item.second) == (model.erase(item) == 1));
    change_at_random(tree, model, random, 2, true);
    expected = forward ? model.upper_bound(item) : model.lower_bound(item);
    more = expected != (forward ? model.end() : model.begin());
    if (more && !forward) --expected;
  }
  CHECK(!cursor.next());
}

TEST_CASE("ascending inserts and a bulk build leave full leaves, and freed pages are reused") {
  const bool bulk = GENERATE(false, true);
  Tree fixture;
  BTree tree = fixture.tree();
  Model model;
  for (std::size_t i = 0; i < 20'000; ++i) model.emplace(fmt::format("{:08}", i), rid_of(1));
  const auto insert_all = [&] {
    for (const auto& [key, rid] : model) tree.insert(bytes_of(key), rid);
  };
  if (bulk) {
    TreeBuilder builder(tree);
    for (const auto& [key, rid] : model) builder.add(bytes_of(key), rid);
    builder.finish();
  } else {
    insert_all();
  }
  fixture.require_equal(model);
  const std::uint64_t pages = fixture.store.file().page_count();
  CHECK(pages <= 36);  // Six bytes an entry, if the nodes are dense and full.
  for (const auto& [key, rid] : model) tree.erase(bytes_of(key), rid);
  CHECK(fixture.shape() == "[]");
  insert_all();
  CHECK(fixture.store.file().page_count() == pages);
}

TEST_CASE("a textbook tree has the shape one draws on paper") {
  Tree fixture(Policy::Textbook);
  const auto apply = [&](bool (BTree::*change)(Bytes, Rid), std::string_view letters) {
    for (const char letter : letters)
      REQUIRE((fixture.tree().*change)(bytes_of(std::string(819, letter)), rid_of(1)));
    return fixture.shape();
  };
  CHECK(apply(&BTree::insert, "abcd") == "[abcd]");
  CHECK(apply(&BTree::insert, "e") == "[c|[ab][cde]]");
  CHECK(apply(&BTree::erase, "a") == "[d|[bc][de]]");  // Borrows.
  CHECK(apply(&BTree::erase, "e") == "[bcd]");         // Merges.
  CHECK(apply(&BTree::insert, "aefghijklm") == "[g|[ce|[ab][cd][ef]][ik|[gh][ij][klm]]]");
  CHECK(apply(&BTree::erase, "b") == "[egik|[acd][ef][gh][ij][klm]]");
}

TEST_CASE("keys that differ a little in length split and borrow as equal ones do") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Tree fixture(Policy::Textbook);
    Random random(seed);
    std::map<char, std::string> keys;
    for (const char letter : {'a', 'b', 'c', 'd', 'e'}) {
      keys[letter] = std::string(900 + random.below(20), letter);
      fixture.tree().insert(bytes_of(keys[letter]), rid_of(1));
    }
    CHECK(fixture.shape() == "[c|[ab][cde]]");
    fixture.tree().erase(bytes_of(keys['a']), rid_of(1));
    CHECK(fixture.shape() == "[d|[bc][de]]");
  }
}

TEST_CASE("keys of 1,024 bytes sit three to a textbook node") {
  Tree fixture(Policy::Textbook);
  for (const char letter : {'a', 'b', 'c'})
    fixture.tree().insert(bytes_of(std::string(1024, letter)), kLastRid);
  CHECK(fixture.shape() == "[abc]");
  fixture.tree().insert(bytes_of(std::string(1024, 'd')), kLastRid);
  CHECK(fixture.shape() == "[c|[ab][cd]]");
}

TEST_CASE_METHOD(Tree, "deleting one of many duplicates reads one path") {
  for (std::size_t i = 0; i < 50'000; ++i) tree().insert(bytes_of("same"), rid_of(i));
  const std::uint64_t reads = store.file().counters().reads;
  CHECK(tree().erase(bytes_of("same"), rid_of(30'000)));
  CHECK(store.file().counters().reads - reads == 3);
}

TEST_CASE_METHOD(Tree, "the print is JSON, with a key's RIDs together") {
  const std::array<KeyPart, 1> parts{{{.type = Type::Text, .nullable = false}}};
  for (const auto& [key, n] : {std::pair("b\"", 3), {"a", 2}, {"a", 1}})
    tree().insert(bytes_of(key), rid_of(n));
  std::string json;
  print_json(tree(), parts, [&](std::string_view text) { json += text; });
  CHECK(json == "{\"keys\":[\"a:[(1,1),(2,2)]\",\"b\\\":[(3,3)]\"]}\n");
}
