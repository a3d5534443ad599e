// The nine tables and the rows that they begin with.
#include "bench/orders/tables.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace quire::bench::orders {
namespace {

constexpr std::int64_t kRowsPerWarehouse = 500'000;

// Values

// A rate is a tax or a discount, with four decimals.
Decimal rate(Random& random, std::int64_t most) {
  return {.units = random.between(0, most), .scale = 4};
}

std::string street(Random& random) { return random.letters(10, 20); }
std::string city(Random& random) { return random.letters(10, 20); }
std::string state(Random& random) { return random.letters(2, 2); }
std::string zip(Random& random) { return random.digits(4) + "11111"; }

// One description in ten marks its item as an original.
std::string description(Random& random) {
  constexpr std::string_view kMark = "ORIGINAL";
  std::string text = random.letters(26, 50);
  if (random.percent(10))
    text.replace(random.below(text.size() - kMark.size()), kMark.size(), kMark);
  return text;
}

// The last three orders in ten of each district await delivery.
bool is_delivered(std::int64_t order, const Scale& scale) {
  return order <= scale.customers * 7 / 10;
}

// An order has 5 to 15 lines. Their number depends only on its key, so two tables can agree on it.
std::int64_t lines_of(std::int64_t warehouse, std::int64_t district, std::int64_t order) {
  return Random(static_cast<std::uint64_t>((warehouse << 32) + (district << 16) + order))
      .between(5, 15);
}

struct District {
  std::int64_t warehouse;
  std::int64_t id;
};

std::vector<District> all_districts(const Scale& scale) {
  std::vector<District> districts;
  for (std::int64_t warehouse = 1; warehouse <= scale.warehouses; ++warehouse) {
    for (std::int64_t id = 1; id <= kDistricts; ++id) districts.push_back({warehouse, id});
  }
  return districts;
}

// Generators

void add_items(const Scale& scale, const AddRow& add) {
  Random random(1);
  for (std::int64_t id = 1; id <= scale.items; ++id) {
    add({id, random.between(1, 10'000), random.letters(14, 24), cents(random.between(100, 10'000)),
         description(random)});
  }
}

void add_warehouses(const Scale& scale, const AddRow& add) {
  Random random(2);
  for (std::int64_t id = 1; id <= scale.warehouses; ++id) {
    add({id, random.letters(6, 10), street(random), street(random), city(random), state(random),
         zip(random), rate(random, 2'000), cents(kDistricts * scale.customers * 1'000)});
  }
}

void add_stock(const Scale& scale, const AddRow& add) {
  Random random(3);
  const auto note = [&] { return random.letters(24, 24); };
  for (std::int64_t warehouse = 1; warehouse <= scale.warehouses; ++warehouse) {
    for (std::int64_t item = 1; item <= scale.items; ++item) {
      add({warehouse, item, random.between(10, 100), note(), note(), note(), note(), note(), note(),
           note(), note(), note(), note(), 0, 0, 0, description(random)});
    }
  }
}

void add_districts(const Scale& scale, const AddRow& add) {
  Random random(4);
  for (const auto [warehouse, id] : all_districts(scale)) {
    add({warehouse, id, random.letters(6, 10), street(random), street(random), city(random),
         state(random), zip(random), rate(random, 2'000), cents(scale.customers * 1'000),
         scale.customers + 1});
  }
}

void add_customers(const Scale& scale, const AddRow& add) {
  Random random(5);
  const std::int64_t names = scale.last_names();
  for (const auto [warehouse, district] : all_districts(scale)) {
    for (std::int64_t id = 1; id <= scale.customers; ++id) {
      // The first customers take each name once, so that a search by name always finds someone.
      const std::int64_t name = id <= names ? id - 1 : non_uniform(random, 255, 41, 0, names - 1);
      add({warehouse,
           district,
           id,
           random.letters(8, 16),
           "OE",
           last_name(name),
           street(random),
           street(random),
           city(random),
           state(random),
           zip(random),
           random.digits(16),
           kOpeningTime,
           random.percent(10) ? "BC" : "GC",
           cents(5'000'000),
           rate(random, 5'000),
           cents(-1'000),
           cents(1'000),
           1,
           0,
           random.letters(300, 500)});
    }
  }
}

void add_history(const Scale& scale, const AddRow& add) {
  Random random(6);
  for (const auto [warehouse, district] : all_districts(scale)) {
    for (std::int64_t customer = 1; customer <= scale.customers; ++customer) {
      add({warehouse, district, customer, warehouse, district, kOpeningTime, cents(1'000),
           random.letters(12, 24)});
    }
  }
}

void add_orders(const Scale& scale, const AddRow& add) {
  Random random(7);
  for (const auto [warehouse, district] : all_districts(scale)) {
    std::vector<std::int64_t> waiting(static_cast<std::size_t>(scale.customers));
    std::iota(waiting.begin(), waiting.end(), 1);
    for (std::int64_t id = 1; id <= scale.customers; ++id) {
      // Each order goes to a random one of the customers who have none yet.
      std::swap(waiting[random.below(waiting.size())], waiting.back());
      const Field carrier = is_delivered(id, scale) ? Field(random.between(1, 10)) : nullptr;
      add({warehouse, district, id, waiting.back(), kOpeningTime, carrier,
           lines_of(warehouse, district, id), 1});
      waiting.pop_back();
    }
  }
}

void add_new_orders(const Scale& scale, const AddRow& add) {
  for (const auto [warehouse, district] : all_districts(scale)) {
    for (std::int64_t order = 1; order <= scale.customers; ++order) {
      if (!is_delivered(order, scale)) add({warehouse, district, order});
    }
  }
}

void add_order_lines(const Scale& scale, const AddRow& add) {
  Random random(8);
  for (const auto [warehouse, district] : all_districts(scale)) {
    for (std::int64_t order = 1; order <= scale.customers; ++order) {
      const bool delivered = is_delivered(order, scale);
      for (std::int64_t line = 1; line <= lines_of(warehouse, district, order); ++line) {
        add({warehouse, district, order, line, random.between(1, scale.items), warehouse,
             delivered ? Field(kOpeningTime) : nullptr, 5,
             cents(delivered ? 0 : random.between(1, 999'999)), random.letters(24, 24)});
      }
    }
  }
}

}  // namespace

Scale::Scale(std::size_t rows) {
  const auto wanted = static_cast<std::int64_t>(rows);
  const std::int64_t each = std::min(wanted, kRowsPerWarehouse);
  warehouses = wanted / each;
  items = 100'000 * each / kRowsPerWarehouse;
  customers = 3'000 * each / kRowsPerWarehouse;
}

std::string last_name(std::int64_t number) {
  constexpr std::array kSyllables{"BAR", "OUGHT", "ABLE",  "PRI",   "PRES",
                                  "ESE", "ANTI",  "CALLY", "ATION", "EING"};
  const auto digits = static_cast<std::size_t>(number);
  return std::string(kSyllables[digits / 100]) + kSyllables[digits / 10 % 10] +
         kSyllables[digits % 10];
}

std::vector<TableDefinition> tables(const Scale& scale) {
  return {
      {"item",
       R"(i_id int not null, i_im_id int, i_name varchar(24), i_price decimal(5,2),
          i_data varchar(50))",
       "i_id",
       {},
       std::bind_front(add_items, scale)},
      {"warehouse",
       R"(w_id int not null, w_name varchar(10), w_street_1 varchar(20), w_street_2 varchar(20),
          w_city varchar(20), w_state char(2), w_zip char(9), w_tax decimal(4,4),
          w_ytd decimal(15,2))",
       "w_id",
       {},
       std::bind_front(add_warehouses, scale)},
      {"stock",
       R"(s_w_id int not null, s_i_id int not null, s_quantity int, s_dist_01 char(24),
          s_dist_02 char(24), s_dist_03 char(24), s_dist_04 char(24), s_dist_05 char(24),
          s_dist_06 char(24), s_dist_07 char(24), s_dist_08 char(24), s_dist_09 char(24),
          s_dist_10 char(24), s_ytd int, s_order_cnt int, s_remote_cnt int, s_data varchar(50))",
       "s_w_id, s_i_id",
       {},
       std::bind_front(add_stock, scale)},
      {"district",
       R"(d_w_id int not null, d_id int not null, d_name varchar(10), d_street_1 varchar(20),
          d_street_2 varchar(20), d_city varchar(20), d_state char(2), d_zip char(9),
          d_tax decimal(4,4), d_ytd decimal(15,2), d_next_o_id int)",
       "d_w_id, d_id",
       {},
       std::bind_front(add_districts, scale)},
      {"customer",
       R"(c_w_id int not null, c_d_id int not null, c_id int not null, c_first varchar(16),
          c_middle char(2), c_last varchar(16), c_street_1 varchar(20), c_street_2 varchar(20),
          c_city varchar(20), c_state char(2), c_zip char(9), c_phone char(16), c_since timestamp,
          c_credit char(2), c_credit_lim decimal(12,2), c_discount decimal(4,4),
          c_balance decimal(12,2), c_ytd_payment decimal(12,2), c_payment_cnt int,
          c_delivery_cnt int, c_data varchar(500))",
       "c_w_id, c_d_id, c_id",
       {"c_w_id, c_d_id, c_last, c_first"},
       std::bind_front(add_customers, scale)},
      {"history",
       R"(h_c_w_id int, h_c_d_id int, h_c_id int, h_w_id int, h_d_id int, h_date timestamp,
          h_amount decimal(6,2), h_data varchar(24))",
       "",
       {},
       std::bind_front(add_history, scale)},
      {"orders",
       R"(o_w_id int not null, o_d_id int not null, o_id int not null, o_c_id int,
          o_entry_d timestamp, o_carrier_id int, o_ol_cnt int, o_all_local int)",
       "o_w_id, o_d_id, o_id",
       {"o_w_id, o_d_id, o_c_id, o_id"},
       std::bind_front(add_orders, scale)},
      {"new_order",
       "no_w_id int not null, no_d_id int not null, no_o_id int not null",
       "no_w_id, no_d_id, no_o_id",
       {},
       std::bind_front(add_new_orders, scale)},
      {"order_line",
       R"(ol_w_id int not null, ol_d_id int not null, ol_o_id int not null, ol_number int not null,
          ol_i_id int, ol_supply_w_id int, ol_delivery_d timestamp, ol_quantity int,
          ol_amount decimal(6,2), ol_dist_info char(24))",
       "ol_w_id, ol_d_id, ol_o_id, ol_number",
       {},
       std::bind_front(add_order_lines, scale)},
  };
}

std::vector<Query> table_totals() {
  using enum Kind;
  return {
      {"select count(*), sum(i_price) from item", {Integer, Number}},
      {"select w_id, w_ytd from warehouse order by w_id", {Integer, Number}},
      {"select sum(s_quantity), sum(s_ytd), sum(s_order_cnt), sum(s_remote_cnt) from stock",
       {Integer, Integer, Integer, Integer}},
      {"select d_ytd, d_next_o_id from district order by d_w_id, d_id", {Number, Integer}},
      {R"(select sum(c_balance), sum(c_ytd_payment), sum(c_payment_cnt), sum(c_delivery_cnt),
                 sum(length(c_data)) from customer)",
       {Number, Number, Integer, Integer, Integer}},
      {"select count(*), sum(h_c_id), max(h_date), sum(h_amount), max(h_data) from history",
       {Integer, Integer, Time, Number, Text}},
      {R"(select count(*), sum(o_c_id), max(o_entry_d), sum(o_carrier_id), sum(o_ol_cnt),
                 sum(o_all_local) from orders)",
       {Integer, Integer, Time, Integer, Integer, Integer}},
      {"select count(*), sum(no_o_id) from new_order", {Integer, Integer}},
      {R"(select count(*), sum(ol_i_id), sum(ol_supply_w_id), count(ol_delivery_d),
                 sum(ol_quantity), sum(ol_amount), max(ol_dist_info) from order_line)",
       {Integer, Integer, Integer, Integer, Integer, Number, Text}},
  };
}

}  // namespace quire::bench::orders
