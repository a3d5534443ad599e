// A workload shaped like TPC-H: reports on a wholesaler's parts, suppliers, customers and orders.
// It follows the specification's description, but its generator is not the official one, so its
// results are not TPC-H results.
//
//   region <- nation <- supplier <- partsupp -> part
//               ^                      ^
//            customer <- orders <- lineitem
#pragma once

#include <vector>

#include "bench/sql/engine.h"

namespace quire::bench::analytics {

struct Report {
  int number;  // The specification gives the query this number.
  Query query;
};

// At scale 1 there are 1,500,000 orders, with about 6,000,000 line items.
std::vector<TableDefinition> tables(double scale);
std::vector<Report> reports(double scale);

}  // namespace quire::bench::analytics
