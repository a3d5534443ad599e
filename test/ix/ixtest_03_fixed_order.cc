#include <fmt/core.h>

#include <set>

#include "base/text.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

// This is the B+ tree of a textbook, on distinct ints, and shares no code with the engine's.
class PaperTree {
 public:
  PaperTree(std::size_t most, bool splits_left) : most_(most), splits_left_(splits_left) {}

  void insert(int key) {
    insert(root_, key);
    if (root_.keys.size() <= most_) return;
    root_ = {.keys = {}, .children = {root_}};
    split(root_, 0);
  }
  void erase(int key) {
    erase(root_, key);
    if (root_.keys.empty() && !root_.children.empty()) root_ = Node(root_.children[0]);
  }
  std::string text() const { return text(root_); }

 private:
  struct Node {
    std::vector<int> keys;
    std::vector<Node> children;
  };

  template <class T>
  static T take(std::vector<T>& items, std::ptrdiff_t at) {
    T item = items.begin()[at];
    items.erase(items.begin() + at);
    return item;
  }
  template <class T>
  static void move_tail(std::vector<T>& from, std::ptrdiff_t at, std::vector<T>& to) {
    to.insert(to.end(), from.begin() + at, from.end());
    from.erase(from.begin() + at, from.end());
  }
  static std::ptrdiff_t place_of(const Node& node, int key) {
    return std::ranges::upper_bound(node.keys, key) - node.keys.begin();
  }
  static Node& child(Node& node, std::ptrdiff_t at) { return node.children.begin()[at]; }
  std::size_t least(const Node& node) const {
    return (most_ + (node.children.empty() ? 1 : 0)) / 2;
  }

  void insert(Node& node, int key) {
    const std::ptrdiff_t at = place_of(node, key);
    if (node.children.empty()) {
      node.keys.insert(node.keys.begin() + at, key);
      return;
    }
    insert(child(node, at), key);
    if (child(node, at).keys.size() > most_) split(node, at);
  }

  void split(Node& parent, std::ptrdiff_t at) const {
    Node& left = child(parent, at);
    const bool is_leaf = left.children.empty();
    const std::ptrdiff_t half = (std::ssize(left.keys) + (is_leaf && splits_left_ ? 1 : 0)) / 2;
    Node right;
    move_tail(left.keys, half, right.keys);
    if (!is_leaf) move_tail(left.children, half + 1, right.children);
    parent.keys.insert(parent.keys.begin() + at, is_leaf ? right.keys[0] : take(right.keys, 0));
    parent.children.insert(parent.children.begin() + at + 1, right);
  }

  void erase(Node& node, int key) {
    if (node.children.empty()) {
      std::erase(node.keys, key);
      return;
    }
    const std::ptrdiff_t at = place_of(node, key);
    erase(child(node, at), key);
    const std::size_t needed = least(child(node, at));
    if (child(node, at).keys.size() >= needed) return;
    if (at > 0 && child(node, at - 1).keys.size() > needed) {
      move_right(child(node, at - 1), node.keys.begin()[at - 1], child(node, at));
    } else if (at < std::ssize(node.keys) && child(node, at + 1).keys.size() > needed) {
      move_left(child(node, at), node.keys.begin()[at], child(node, at + 1));
    } else {
      merge(node, at > 0 ? at - 1 : 0);
    }
  }

  static void move_right(Node& left, int& between, Node& right) {
    const int last = take(left.keys, std::ssize(left.keys) - 1);
    right.keys.insert(right.keys.begin(), left.children.empty() ? last : between);
    between = last;
    if (!left.children.empty())
      right.children.insert(right.children.begin(),
                            take(left.children, std::ssize(left.children) - 1));
  }

  static void move_left(Node& left, int& between, Node& right) {
    const int first = take(right.keys, 0);
    left.keys.push_back(left.children.empty() ? first : between);
    between = left.children.empty() ? right.keys[0] : first;
    if (!left.children.empty()) left.children.push_back(take(right.children, 0));
  }

  static void merge(Node& parent, std::ptrdiff_t at) {
    Node right = take(parent.children, at + 1);
    Node& left = child(parent, at);
    const int between = take(parent.keys, at);
    if (!left.children.empty()) left.keys.push_back(between);
    move_tail(right.keys, 0, left.keys);
    move_tail(right.children, 0, left.children);
  }

  static std::string text(const Node& node) {
    std::string all = "(";
    for (std::size_t i = 0; i < node.keys.size(); ++i) {
      if (!node.children.empty()) all += text(node.children[i]) + ' ';
      all += std::to_string(node.keys[i]) + ' ';
    }
    if (!node.children.empty()) all += text(node.children.back());
    if (all.ends_with(' ')) all.pop_back();
    return all + ')';
  }

  std::size_t most_;
  bool splits_left_;
  Node root_;
};

struct Trees : TestShell {
  void does(const std::string& statements) { REQUIRE(run(statements) == ""); }
  // Returns the tree, or the error.
  std::string built(const std::string& options) {
    const std::string error =
        run("drop index if exists i; create index i on t (k) policy textbook " + options);
    return error.empty() ? shape() : error;
  }
  std::string shape() { return lines_of(run("inspect index i shape")).at(0); }
  void has_keys(const std::string& keys) {
    does("create table t (k int); insert into t values " + keys);
  }
};

}  // namespace

TEST_CASE("a tree of N keys changes exactly as a plain model of the textbook's does") {
  const std::size_t most = GENERATE(2, 3, 4, 5, 6);
  const bool splits_left = GENERATE(false, true);
  CAPTURE(most, splits_left);
  Trees shell;
  const std::string index =
      fmt::format("create {} index i on t (k) policy textbook keys {} split {}",
                  most % 2 == 0 ? "unique" : "", most, splits_left ? "left" : "right");
  shell.does("create table t (k int); begin; " + index);
  PaperTree paper(most, splits_left);
  std::set<int> keys;
  Random random(most);
  for (int step = 0; step < 600; ++step) {
    const int key = random.between(-60, 60);
    if (!keys.empty() && random.below(10) < (step % 300 < 150 ? 2U : 8U)) {
      const int gone = keys.extract(random.pick(keys)).value();
      paper.erase(gone);
      shell.does(fmt::format("delete from t where k = {}", gone));
    } else if (keys.insert(key).second) {
      paper.insert(key);
      shell.does(fmt::format("insert into t values ({})", key));
    }
    if (step % 50 == 0) shell.does(fmt::format("drop index i; {} shape '{}'", index, paper.text()));
    REQUIRE(shell.shape() == paper.text());
  }
  CHECK(shell.run("commit; check") == "ok\n");
}

TEST_CASE_METHOD(Trees, "a full leaf keeps the smaller half, or with split left the larger") {
  has_keys("(1), (2), (3), (4)");
  built("keys 4");
  does("begin; insert into t values (5)");
  CHECK(shape() == "((1 2) 3 (3 4 5))");
  does("rollback");
  built("keys 4 split left");
  does("insert into t values (5)");
  CHECK(shape() == "((1 2 3) 4 (4 5))");
}

TEST_CASE_METHOD(Trees,
                 "an underfull leaf borrows from the right if the left has nothing to spare") {
  has_keys("(1), (2), (3), (4), (5), (6), (7)");
  built("keys 4 shape '((1 2) 3 (3 4) 5 (5 6 7))'");
  does("delete from t where k = 3");
  CHECK(shape() == "((1 2) 3 (4 5) 6 (6 7))");
  does("delete from t where k = 4");
  CHECK(shape() == "((1 2 5) 6 (6 7))");
}

TEST_CASE_METHOD(Trees, "no node of a new textbook index is under half full") {
  does("create table t (k int, wide text); begin");
  for (int count = 1; count <= 70; ++count) {
    CAPTURE(count);
    does(fmt::format("insert into t values ({0}, '{0:0>900}')", count));
    for (const int most : {2, 3, 4, 7}) {
      const std::string first = built(fmt::format("keys {}", most));
      // A shape is refused if any of its nodes is underfull.
      REQUIRE(built(fmt::format("keys {} shape '{}'", most, first)) == first);
      // The tree is as low as any tree of that order can be.
      std::size_t levels = 1;
      for (int room = most; room < count; room *= most + 1) ++levels;
      CHECK(first.find_first_not_of('(') == levels);
    }
    if (count == 9) CHECK(built("keys 4") == "((1 2 3 4) 5 (5 6 7) 8 (8 9))");
    does("drop index i; create index i on t (wide) policy textbook");
    does(fmt::format("create index j on t (wide) policy textbook keys 4 shape '{}'; drop index j",
                     shape()));
  }
}

TEST_CASE_METHOD(Trees, "a shape that is no tree of the rows is refused, with the reason") {
  has_keys("(2), (3), (5), (7), (8)");
  CHECK(built("keys 4 shape '((2 3) 4 (5 7 8))'") == "((2 3) 4 (5 7 8))");
  CHECK(built("keys 4 shape ' ( (2,3) , 5 , (5,7,8) ) '") == "((2 3) 5 (5 7 8))");
  for (const auto& [shape, reason] : std::initializer_list<std::pair<std::string, std::string>>{
           {"(2 3 5 7 8)", "the leaf (2 3 5 7 8) has 5 keys, and must have 0 to 4"},
           {"((2) 3 (3 5 7 8))", "the leaf (2) has 1 key, and must have 2 to 4"},
           {"((2 3 5) 5 (7 8))", "the separator 5 must be greater than the 5 to its left"},
           {"((2 3) 6 (5 7 8))", "and at most the 5 to its right"},
           {"((3 2) 5 (5 7 8))", "out of order, since 3 comes before 2"},
           {"((2 3) 5 (5 7))", "lack an entry for a row whose key is 8"},
           {"((2 3) 5 (5 6 7 8))", "no row for the key 6 in the leaf (5 6 7 8)"},
           {"((2 3) 5 (5 7 8 8))", "no row for the key 8"},
           {"((2 3) 5 ((5 7) 8 (8 9)))", "the inner node (8) is at the wrong depth"},
           {"((2 3) x (5 7 8))", "'x' is no value of the type int"},
           {"((2 3) 4294967301 (5 7 8))", "is no value of the type int"},
           {"((2 3 5 7 8))", "has 0 keys, and must have 1 to 4"},
           {"()", "lack an entry"},
           {"((2 3) (5 7 8))", "should have a key or a closing bracket before '(5 7 8))'"},
           {"((2 3) 5 (5 7 8)", "where it ends"},
           {"(2 3) 5", "should have its end"},
           {R"({"keys":[5],"children":[{"keys":[2,3]}]})", "has 1 child, and needs one more"},
           {R"({"keys":["\x"]})", "an escape of JSON"},
           {std::string(100'000, '('), "more than the 40 levels"}}) {
    CHECK_HAS(built(fmt::format("keys 4 shape '{}'", shape)), reason);
    CHECK(rows("select count(*) from Indexes") == "0");
  }
  CHECK_HAS(built("shape '(2)'"), "keys N");
  CHECK_HAS(built("keys 1"), "from 2 keys up");
}

TEST_CASE_METHOD(Trees, "both prints of any tree are shapes that build it again") {
  const std::string columns = GENERATE("k", "word", "word, k", "day", "price", "bytes");
  CAPTURE(columns);
  does("create table t (k int, word text, day date, price decimal(5,2), bytes blob); begin");
  const std::string index = fmt::format("create index i on t ({}) policy textbook keys 3", columns);
  does(index);
  const std::vector<std::string> words{"null", "'it''s'", "'a \"b\" (c)'",
                                       "''",   "'é\n\\'", "'x:[(1,2)]'"};
  Random random(columns.size());
  for (int step = 0; step < 120; ++step) {
    const int k = random.between(0, 7);
    does(random.one_in(3)
             ? fmt::format("delete from t where k = {} and word is {}", k, *random.pick(words))
             : fmt::format("insert into t values (nullif({0}, 0), {1}, date '2024-03-01' + {0}, "
                           "{0} * 1.25, x'0{0}')",
                           k, *random.pick(words)));
    const std::string json = run("inspect index i");
    does(fmt::format("drop index i; {} shape {}", index, quire::enquote(json, '\'')));
    if (rows("select count(*) from t") != "0") REQUIRE(run("inspect index i") == json);
  }
  does("drop index i; " + index);
  const std::string brackets = run("inspect index i shape");
  does(fmt::format("drop index i; {} shape {}", index, quire::enquote(brackets, '\'')));
  CHECK(run("inspect index i shape") == brackets);
  CHECK(run("commit; check") == "ok\n");
}

TEST_CASE_METHOD(Trees, "a unique index stays right after keys have passed each other") {
  const std::string options = GENERATE("keys 2", "keys 3 split left", "");
  CAPTURE(options);
  does(
      fmt::format("create table t (k int, pad text default '{}'); begin; "
                  "create unique index i on t (k, pad) policy textbook {}",
                  std::string(900, ' '), options));
  Random random(5);
  std::set<int> keys;
  for (int step = 0; step < 400; ++step) {
    const int key = random.between(0, 40);
    if (random.one_in(4)) {
      does("update t set k = (k * 7 + 1) % 41");
      for (const int old : std::exchange(keys, {})) keys.insert(((old * 7) + 1) % 41);
    } else if (random.one_in(3)) {
      does(fmt::format("delete from t where k = {}", key));
      keys.erase(key);
    } else {
      const std::string error = run(fmt::format("insert into t (k) values ({})", key));
      REQUIRE(contains(error, "duplicate key") == !keys.insert(key).second);
    }
    REQUIRE(run("check") == "ok\n");
  }
}

TEST_CASE_METHOD(Trees, "N keys must fit a page") {
  does("create table t (k text not null, n int)");
  CHECK_HAS(run("create index j on t (n) policy textbook keys 160"), "hold only 159 of these keys");
  does("create index j on t (n) policy textbook keys 159");
  built("keys 4");
  for (const char letter : {'a', 'b', 'c', 'd'})
    does(fmt::format("insert into t (k) values ('{}')", std::string(978, letter)));
  CHECK(std::ranges::count(shape(), '(') == 1);
  CHECK_HAS(run(fmt::format("insert into t (k) values ('{}')", std::string(979, 'e'))),
            "would have 979 bytes, and for 4 keys to fit a page the limit is 978");
  CHECK_HAS(built("keys 5"), "for 5 keys to fit a page");
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Trees,
                 "the order is kept by a new process, a vacuum, a dump and an exported catalog") {
  has_keys("(1), (2)");
  built("keys 2 split left");
  does(fmt::format("vacuum; export catalog '{}'", path("catalog.json")));
  const std::string more = "insert into t values (3); inspect index i shape";
  CHECK(run_quire({path("copy"), run("dump"), more}).out == "((1 2) 3 (3))\n");
  CHECK(run_quire({path("other"), fmt::format("import catalog '{}'", path("catalog.json")),
                   "insert into t values (1), (2)", more})
            .out == "((1 2) 3 (3))\n");
  CHECK(run_quire({path("db"), more}).out == "((1 2) 3 (3))\n");
}
