#include "bench/orders/requests.h"

namespace quire::bench::orders {

Request RequestSource::new_order() {
  NewOrder order{any_warehouse(), any_district(), customer_id(), next_time()};
  for (std::int64_t count = random_.between(5, 15); count > 0; --count) {
    const std::int64_t item = non_uniform(random_, 8'191, 5'003, 1, scale_.items);
    const std::int64_t supplier =
        random_.percent(1) ? other_warehouse(order.warehouse) : order.warehouse;
    order.lines.push_back({item, supplier, random_.between(1, 10)});
  }
  // One order in a hundred ends with an item that does not exist, and so is rolled back.
  if (random_.percent(1)) order.lines.back().item = scale_.items + 1;
  return order;
}

Request RequestSource::payment() {
  const std::int64_t warehouse = any_warehouse();
  const std::int64_t district = any_district();
  const bool is_local = random_.percent(85);
  const std::int64_t home_warehouse = is_local ? warehouse : other_warehouse(warehouse);
  const std::int64_t home_district = is_local ? district : any_district();
  return Payment{warehouse, district, customer_in(home_warehouse, home_district),
                 cents(random_.between(100, 500'000)), next_time()};
}

Request RequestSource::order_status() {
  const std::int64_t warehouse = any_warehouse();
  return OrderStatus{customer_in(warehouse, any_district())};
}

Request RequestSource::delivery() {
  return Delivery{any_warehouse(), random_.between(1, 10), next_time()};
}

Request RequestSource::stock_level() {
  return StockLevel{any_warehouse(), any_district(), random_.between(10, 20)};
}

Request RequestSource::standard_mix() {
  const std::int64_t draw = random_.between(1, 100);
  if (draw <= 45) return new_order();
  if (draw <= 88) return payment();
  if (draw <= 92) return order_status();
  return draw <= 96 ? delivery() : stock_level();
}

// With only one warehouse, the result is that one.
std::int64_t RequestSource::other_warehouse(std::int64_t home) {
  if (scale_.warehouses == 1) return home;
  const std::int64_t other = random_.between(1, scale_.warehouses - 1);
  return other < home ? other : other + 1;
}

std::int64_t RequestSource::customer_id() {
  return non_uniform(random_, 1'023, 389, 1, scale_.customers);
}

// Six customers in ten give their last name. Its shift differs from the one that filled the table,
// so the names that are sought most are not those that are most common.
CustomerChoice RequestSource::customer_in(std::int64_t warehouse, std::int64_t district) {
  if (random_.percent(40))
    return {.warehouse = warehouse, .district = district, .id = customer_id()};
  const std::int64_t name = non_uniform(random_, 255, 131, 0, scale_.last_names() - 1);
  return {.warehouse = warehouse, .district = district, .last_name = last_name(name)};
}

}  // namespace quire::bench::orders
