// The eight tables and their generators. Each generator has its own seed, so a table has the same
// rows whichever others are loaded.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/analytics/analytics.h"
#include "bench/analytics/words.h"
#include "bench/sql/random.h"

namespace quire::bench::analytics {
namespace {

using namespace std::chrono_literals;
using std::chrono::days;
using std::chrono::sys_days;

constexpr sys_days kFirstOrderDay = 1992y / 1 / 1;
constexpr sys_days kLastOrderDay = 1998y / 8 / 2;
constexpr sys_days kToday = 1995y / 6 / 17;  // What is shipped after this day is still open.
constexpr std::int64_t kSuppliersPerPart = 4;

struct Sizes {
  explicit Sizes(double scale)
      : suppliers(scaled(10'000, scale)),
        parts(scaled(200'000, scale)),
        customers(scaled(150'000, scale)),
        orders(scaled(1'500'000, scale)),
        clerks(scaled(1'000, scale)) {}

  static std::int64_t scaled(double count, double scale) {
    return std::max<std::int64_t>(std::llround(count * scale), kSuppliersPerPart);
  }

  std::int64_t suppliers;
  std::int64_t parts;
  std::int64_t customers;
  std::int64_t orders;
  std::int64_t clerks;
};

// Values

// A comment is a random stretch of one long text of random words.
std::string_view comment(Random& random, std::int64_t shortest, std::int64_t longest) {
  static const std::string text = [] {
    Random chooser(0);
    std::string words;
    while (words.size() < (4U << 20)) words.append(chooser.one_of(kCommentWords)).append(" ");
    return words;
  }();
  const auto length = static_cast<std::size_t>(random.between(shortest, longest));
  return std::string_view(text).substr(random.below(text.size() - length), length);
}

// The result has one word from each list, with spaces between them.
template <class... Lists>
std::string phrase(Random& random, const Lists&... lists) {
  std::string words;
  (words.append(random.one_of(lists)).append(" "), ...);
  words.pop_back();
  return words;
}

std::string part_name(Random& random) {
  std::vector<std::string_view> colours(kColours.begin(), kColours.end());
  std::string name;
  for (std::size_t i = 0; i < 5; ++i) {
    std::swap(colours[i], colours[i + random.below(colours.size() - i)]);
    name.append(i == 0 ? "" : " ").append(colours[i]);
  }
  return name;
}

std::string phone(Random& random, std::int64_t nation) {
  const std::string digits = random.digits(10);
  return fmt::format("{}-{}-{}-{}", nation + 10, digits.substr(0, 3), digits.substr(3, 3),
                     digits.substr(6));
}

std::int64_t any_nation(Random& random) { return random.between(0, std::ssize(kNations) - 1); }

Decimal account_balance(Random& random) { return cents(random.between(-99'999, 999'999)); }

// A part's price in cents depends only on its key.
std::int64_t retail_price(std::int64_t part) {
  return 90'000 + ((part / 10) % 20'001) + (100 * (part % 1'000));
}

// The four suppliers of a part, numbered from 0, lie in different quarters of all the suppliers.
std::int64_t supplier_of(std::int64_t part, std::int64_t which, const Sizes& sizes) {
  const std::int64_t quarter = sizes.suppliers / kSuppliersPerPart;
  const std::int64_t drift = which * ((part - 1) / sizes.suppliers) % quarter;
  return ((part + (which * quarter) + drift) % sizes.suppliers) + 1;
}

// Orders and their lines

struct LineItem {
  LineItem(Random& random, sys_days ordered, const Sizes& sizes)
      : part(random.between(1, sizes.parts)),
        supplier(supplier_of(part, random.between(0, kSuppliersPerPart - 1), sizes)),
        quantity(random.between(1, 50)),
        discount(random.between(0, 10)),
        tax(random.between(0, 8)),
        shipped(ordered + days(random.between(1, 121))),
        committed(ordered + days(random.between(30, 90))),
        received(shipped + days(random.between(1, 30))) {}

  // Both amounts are in cents.
  std::int64_t price() const { return quantity * retail_price(part); }
  std::int64_t charge() const { return price() * (100 - discount) * (100 + tax) / 10'000; }
  bool is_open() const { return shipped > kToday; }

  std::int64_t part;
  std::int64_t supplier;
  std::int64_t quantity;
  std::int64_t discount;  // The discount and the tax are percentages.
  std::int64_t tax;
  sys_days shipped;
  sys_days committed;
  sys_days received;
};

// An Order holds what the two largest tables must agree on. It depends only on its number.
struct Order {
  // Keys are sparse: of every 32, only the first 8 are used.
  Order(std::int64_t number, const Sizes& sizes) : key((number / 8 * 32) + (number % 8) + 1) {
    Random random(static_cast<std::uint64_t>(key) << 8);
    day = kFirstOrderDay + days(random.between(0, (kLastOrderDay - kFirstOrderDay).count()));
    for (std::int64_t count = random.between(1, 7); count > 0; --count)
      lines.emplace_back(random, day, sizes);
  }

  // An order is open, finished or partly finished.
  std::string_view status() const {
    if (std::ranges::all_of(lines, &LineItem::is_open)) return "O";
    return std::ranges::none_of(lines, &LineItem::is_open) ? "F" : "P";
  }

  Decimal total() const {
    std::int64_t sum = 0;
    for (const LineItem& line : lines) sum += line.charge();
    return cents(sum);
  }

  std::int64_t key;
  sys_days day;
  std::vector<LineItem> lines;
};

// Generators

void add_regions(const Sizes& /*sizes*/, const AddRow& add) {
  Random random(1);
  std::int64_t key = 0;
  for (const std::string_view name : kRegions) add({key++, name, comment(random, 31, 115)});
}

void add_nations(const Sizes& /*sizes*/, const AddRow& add) {
  Random random(2);
  std::int64_t key = 0;
  for (const Nation& nation : kNations)
    add({key++, nation.name, nation.region, comment(random, 31, 114)});
}

void add_suppliers(const Sizes& sizes, const AddRow& add) {
  Random random(3);
  for (std::int64_t key = 1; key <= sizes.suppliers; ++key) {
    // Of every 2,000 suppliers, one has complaints and one has praise.
    std::string remark(comment(random, 25, 100));
    if (key % 2'000 == 7) remark.replace(0, 24, "Customer sent Complaints");
    if (key % 2'000 == 1'007) remark.replace(0, 24, "Customer also Recommends");
    const std::int64_t nation = any_nation(random);
    add({key, fmt::format("Supplier#{:09}", key), random.letters(10, 40), nation,
         phone(random, nation), account_balance(random), remark});
  }
}

void add_customers(const Sizes& sizes, const AddRow& add) {
  Random random(4);
  for (std::int64_t key = 1; key <= sizes.customers; ++key) {
    const std::int64_t nation = any_nation(random);
    add({key, fmt::format("Customer#{:09}", key), random.letters(10, 40), nation,
         phone(random, nation), account_balance(random), random.one_of(kSegments),
         comment(random, 29, 116)});
  }
}

void add_parts(const Sizes& sizes, const AddRow& add) {
  Random random(5);
  for (std::int64_t key = 1; key <= sizes.parts; ++key) {
    const std::int64_t maker = random.between(1, 5);
    add({key, part_name(random), fmt::format("Manufacturer#{}", maker),
         fmt::format("Brand#{}{}", maker, random.between(1, 5)),
         phrase(random, kGrades, kFinishes, kMetals), random.between(1, 50),
         phrase(random, kSizes, kPackages), cents(retail_price(key)), comment(random, 5, 22)});
  }
}

void add_supplies(const Sizes& sizes, const AddRow& add) {
  Random random(6);
  for (std::int64_t part = 1; part <= sizes.parts; ++part) {
    for (std::int64_t which = 0; which < kSuppliersPerPart; ++which) {
      add({part, supplier_of(part, which, sizes), random.between(1, 9'999),
           cents(random.between(100, 100'000)), comment(random, 49, 198)});
    }
  }
}

void add_orders(const Sizes& sizes, const AddRow& add) {
  Random random(7);
  for (std::int64_t number = 0; number < sizes.orders; ++number) {
    const Order order(number, sizes);
    // Every third customer has no orders.
    std::int64_t customer = 0;
    while (customer % 3 == 0) customer = random.between(1, sizes.customers);
    add({order.key, customer, order.status(), order.total(), order.day, random.one_of(kPriorities),
         fmt::format("Clerk#{:09}", random.between(1, sizes.clerks)), 0, comment(random, 19, 78)});
  }
}

void add_line_items(const Sizes& sizes, const AddRow& add) {
  Random random(8);
  for (std::int64_t number = 0; number < sizes.orders; ++number) {
    const Order order(number, sizes);
    std::int64_t position = 0;
    for (const LineItem& line : order.lines) {
      // A line that has been received was either returned or accepted.
      std::string_view return_flag = "N";
      if (line.received <= kToday) return_flag = random.percent(50) ? "R" : "A";
      add({order.key, line.part, line.supplier, ++position, cents(100 * line.quantity),
           cents(line.price()), cents(line.discount), cents(line.tax), return_flag,
           line.is_open() ? "O" : "F", line.shipped, line.committed, line.received,
           random.one_of(kInstructions), random.one_of(kShipModes), comment(random, 10, 43)});
    }
  }
}

}  // namespace

// Each foreign key has an index, unless the primary key starts with it.
std::vector<TableDefinition> tables(double scale) {
  const Sizes sizes(scale);
  return {
      {"region",
       "r_regionkey int not null, r_name char(25) not null, r_comment varchar(152) not null",
       "r_regionkey",
       {},
       std::bind_front(add_regions, sizes)},
      {"nation",
       R"(n_nationkey int not null, n_name char(25) not null, n_regionkey int not null,
          n_comment varchar(152) not null)",
       "n_nationkey",
       {"n_regionkey"},
       std::bind_front(add_nations, sizes)},
      {"supplier",
       R"(s_suppkey int not null, s_name char(25) not null, s_address varchar(40) not null,
          s_nationkey int not null, s_phone char(15) not null, s_acctbal decimal(15,2) not null,
          s_comment varchar(101) not null)",
       "s_suppkey",
       {"s_nationkey"},
       std::bind_front(add_suppliers, sizes)},
      {"customer",
       R"(c_custkey int not null, c_name varchar(25) not null, c_address varchar(40) not null,
          c_nationkey int not null, c_phone char(15) not null, c_acctbal decimal(15,2) not null,
          c_mktsegment char(10) not null, c_comment varchar(117) not null)",
       "c_custkey",
       {"c_nationkey"},
       std::bind_front(add_customers, sizes)},
      {"part",
       R"(p_partkey int not null, p_name varchar(55) not null, p_mfgr char(25) not null,
          p_brand char(10) not null, p_type varchar(25) not null, p_size int not null,
          p_container char(10) not null, p_retailprice decimal(15,2) not null,
          p_comment varchar(23) not null)",
       "p_partkey",
       {},
       std::bind_front(add_parts, sizes)},
      {"partsupp",
       R"(ps_partkey int not null, ps_suppkey int not null, ps_availqty int not null,
          ps_supplycost decimal(15,2) not null, ps_comment varchar(199) not null)",
       "ps_partkey, ps_suppkey",
       {"ps_suppkey"},
       std::bind_front(add_supplies, sizes)},
      {"orders",
       R"(o_orderkey int not null, o_custkey int not null, o_orderstatus char(1) not null,
          o_totalprice decimal(15,2) not null, o_orderdate date not null,
          o_orderpriority char(15) not null, o_clerk char(15) not null,
          o_shippriority int not null, o_comment varchar(79) not null)",
       "o_orderkey",
       {"o_custkey"},
       std::bind_front(add_orders, sizes)},
      {"lineitem",
       R"(l_orderkey int not null, l_partkey int not null, l_suppkey int not null,
          l_linenumber int not null, l_quantity decimal(15,2) not null,
          l_extendedprice decimal(15,2) not null, l_discount decimal(15,2) not null,
          l_tax decimal(15,2) not null, l_returnflag char(1) not null,
          l_linestatus char(1) not null, l_shipdate date not null, l_commitdate date not null,
          l_receiptdate date not null, l_shipinstruct char(25) not null,
          l_shipmode char(10) not null, l_comment varchar(44) not null)",
       "l_orderkey, l_linenumber",
       {"l_partkey, l_suppkey", "l_suppkey"},
       std::bind_front(add_line_items, sizes)},
  };
}

}  // namespace quire::bench::analytics
