// The inputs of the five transactions, and their random choice.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "bench/orders/tables.h"

namespace quire::bench::orders {

// A customer is sought by last name if that is not empty, and otherwise by id.
struct CustomerChoice {
  std::int64_t warehouse;
  std::int64_t district;
  std::int64_t id = 0;
  std::string last_name = {};
};

struct NewOrder {
  struct Line {
    std::int64_t item;
    std::int64_t supplier;  // The item comes from this warehouse.
    std::int64_t quantity;
  };

  std::int64_t warehouse;
  std::int64_t district;
  std::int64_t customer;
  Timestamp time;
  std::vector<Line> lines = {};
};

struct Payment {
  std::int64_t warehouse;
  std::int64_t district;
  CustomerChoice customer;
  Decimal amount;
  Timestamp time;
};

struct OrderStatus {
  CustomerChoice customer;
};

struct Delivery {
  std::int64_t warehouse;
  std::int64_t carrier;
  Timestamp time;
};

struct StockLevel {
  std::int64_t warehouse;
  std::int64_t district;
  std::int64_t threshold;
};

using Request = std::variant<NewOrder, Payment, OrderStatus, Delivery, StockLevel>;

// Two RequestSources with the same scale and seed give the same requests.
class RequestSource {
 public:
  RequestSource(const Scale& scale, std::uint64_t seed) : scale_(scale), random_(seed) {}

  Request new_order();
  Request payment();
  Request order_status();
  Request delivery();
  Request stock_level();
  // Of a hundred requests, 45 are new orders, 43 are payments, and 4 are of each other type.
  Request standard_mix();

 private:
  std::int64_t any_warehouse() { return random_.between(1, scale_.warehouses); }
  std::int64_t any_district() { return random_.between(1, kDistricts); }
  std::int64_t other_warehouse(std::int64_t home);
  std::int64_t customer_id();
  CustomerChoice customer_in(std::int64_t warehouse, std::int64_t district);
  Timestamp next_time() { return clock_ += std::chrono::seconds(1); }

  Scale scale_;
  Random random_;
  Timestamp clock_ = kOpeningTime;
};

}  // namespace quire::bench::orders
