// Each transaction is a class that has its steps first, and then its statements.
#include "bench/orders/terminal.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace quire::bench::orders {
namespace {

using enum Kind;

std::int64_t to_cents(double amount) { return std::llround(amount * 100); }

struct Session {
  SqlEngine& engine;
  std::uint64_t checksum = 0;  // This covers the current transaction.
};

// A Step is a prepared statement whose results all go into its session's checksum.
class Step {
 public:
  Step(Session& session, std::string sql, std::vector<Kind> columns = {})
      : session_(session),
        statement_(session.engine.prepare(
            session.engine.translate({std::move(sql), std::move(columns)}))) {}

  const Answer& ask(std::initializer_list<Field> parameters) {
    const Answer& answer = statement_->ask(parameters);
    record(answer.checksum());
    return answer;
  }
  void change(std::initializer_list<Field> parameters) { record(statement_->change(parameters)); }

 private:
  void record(std::uint64_t result) { session_.checksum = scramble(session_.checksum) + result; }

  Session& session_;
  std::unique_ptr<PreparedStatement> statement_;
};

class CustomerFinder {
 public:
  explicit CustomerFinder(Session& session) : session_(session) {}

  // Of several customers with one last name, the middle one by first name is meant.
  std::int64_t id_of(const CustomerChoice& choice) {
    if (choice.last_name.empty()) return choice.id;
    const Answer& namesakes = by_name_.ask({choice.warehouse, choice.district, choice.last_name});
    return namesakes.integer(0, (namesakes.rows() - 1) / 2);
  }

 private:
  Session& session_;
  Step by_name_{
      session_,
      "select c_id from customer where c_w_id = ? and c_d_id = ? and c_last = ? order by c_first",
      {Integer}};
};

// A new order takes the district's next order number, and each of its items from stock.
class NewOrderTransaction {
 public:
  explicit NewOrderTransaction(Session& session) : session_(session) {
    for (std::int64_t district = 1; district <= kDistricts; ++district) {
      find_stock_.push_back({session,
                             fmt::format("select s_quantity, s_dist_{:02}, s_data from stock "
                                         "where s_w_id = ? and s_i_id = ?",
                                         district),
                             {Integer, Text, Text}});
    }
  }

  void run(const NewOrder& order) {
    const auto& [warehouse, district, customer, time, lines] = order;
    const bool all_local = std::ranges::all_of(
        lines, [&](const NewOrder::Line& line) { return line.supplier == order.warehouse; });
    session_.engine.begin_writing();
    find_warehouse_.ask({warehouse});
    const std::int64_t id = find_district_.ask({warehouse, district}).integer(0);
    count_order_.change({warehouse, district});
    find_customer_.ask({warehouse, district, customer});
    insert_order_.change(
        {warehouse, district, id, customer, time, std::ssize(lines), all_local ? 1 : 0});
    insert_new_order_.change({warehouse, district, id});
    std::int64_t number = 0;
    for (const NewOrder::Line& line : lines) {
      if (!add_line(order, id, ++number, line)) return session_.engine.rollback();
    }
    session_.engine.commit();
  }

 private:
  // The result is false if the line's item does not exist.
  bool add_line(const NewOrder& order, std::int64_t id, std::int64_t number,
                const NewOrder::Line& line) {
    const Answer& item = find_item_.ask({line.item});
    if (item.rows() == 0) return false;
    Step& find_stock = find_stock_[static_cast<std::size_t>(order.district - 1)];
    const Answer& stock = find_stock.ask({line.supplier, line.item});
    std::int64_t left = stock.integer(0) - line.quantity;
    if (left < 10) left += 91;  // An item that runs low is restocked at once.
    const int remote = line.supplier == order.warehouse ? 0 : 1;
    take_stock_.change({left, line.quantity, remote, line.supplier, line.item});
    insert_line_.change({order.warehouse, order.district, id, number, line.item, line.supplier,
                         line.quantity, cents(line.quantity * to_cents(item.number(0))),
                         stock.text(1)});
    return true;
  }

  Session& session_;
  Step find_warehouse_{session_, "select w_tax from warehouse where w_id = ?", {Number}};
  Step find_district_{session_,
                      "select d_next_o_id, d_tax from district where d_w_id = ? and d_id = ?",
                      {Integer, Number}};
  Step count_order_{
      session_, "update district set d_next_o_id = d_next_o_id + 1 where d_w_id = ? and d_id = ?"};
  Step find_customer_{session_,
                      "select c_discount, c_last, c_credit from customer "
                      "where c_w_id = ? and c_d_id = ? and c_id = ?",
                      {Number, Text, Text}};
  Step insert_order_{session_, "insert into orders values (?, ?, ?, ?, ?, null, ?, ?)"};
  Step insert_new_order_{session_, "insert into new_order values (?, ?, ?)"};
  Step find_item_{
      session_, "select i_price, i_name, i_data from item where i_id = ?", {Number, Text, Text}};
  std::vector<Step> find_stock_;  // Each district reads a column of its own.
  Step take_stock_{
      session_,
      "update stock set s_quantity = ?, s_ytd = s_ytd + ?, s_order_cnt = s_order_cnt + 1, "
      "s_remote_cnt = s_remote_cnt + ? where s_w_id = ? and s_i_id = ?"};
  Step insert_line_{session_, "insert into order_line values (?, ?, ?, ?, ?, ?, null, ?, ?, ?)"};
};

// A payment is added to the totals of a warehouse, a district and a customer, and to the history.
class PaymentTransaction {
 public:
  explicit PaymentTransaction(Session& session) : session_(session) {}

  void run(const Payment& payment) {
    const auto& [warehouse, district, customer, amount, time] = payment;
    session_.engine.begin_writing();
    pay_warehouse_.change({amount, warehouse});
    std::string names(find_warehouse_.ask({warehouse}).text(0));
    pay_district_.change({amount, warehouse, district});
    names.append("    ").append(find_district_.ask({warehouse, district}).text(0));
    const std::int64_t id = customers_.id_of(customer);
    const Answer& details = find_customer_.ask({customer.warehouse, customer.district, id});
    pay_customer_.change({amount, amount, customer.warehouse, customer.district, id});
    if (details.text(0) == "BC") note_bad_credit(payment, id);
    insert_history_.change(
        {customer.warehouse, customer.district, id, warehouse, district, time, amount, names});
    session_.engine.commit();
  }

 private:
  // The notes on a customer with bad credit begin with the latest payments.
  void note_bad_credit(const Payment& payment, std::int64_t id) {
    constexpr std::size_t kLongestNotes = 500;
    const CustomerChoice& customer = payment.customer;
    const std::string notes =
        fmt::format("{} {} {} {} {} {} {}", id, customer.district, customer.warehouse,
                    payment.district, payment.warehouse, payment.amount.units,
                    find_notes_.ask({customer.warehouse, customer.district, id}).text(0));
    set_notes_.change({std::string_view(notes).substr(0, kLongestNotes), customer.warehouse,
                       customer.district, id});
  }

  Session& session_;
  CustomerFinder customers_{session_};
  Step pay_warehouse_{session_, "update warehouse set w_ytd = w_ytd + ? where w_id = ?"};
  Step find_warehouse_{session_,
                       "select w_name, w_street_1, w_street_2, w_city, w_state, w_zip "
                       "from warehouse where w_id = ?",
                       {Text, Text, Text, Text, Text, Text}};
  Step pay_district_{session_,
                     "update district set d_ytd = d_ytd + ? where d_w_id = ? and d_id = ?"};
  Step find_district_{session_,
                      "select d_name, d_street_1, d_street_2, d_city, d_state, d_zip "
                      "from district where d_w_id = ? and d_id = ?",
                      {Text, Text, Text, Text, Text, Text}};
  Step find_customer_{
      session_,
      "select c_credit, c_first, c_middle, c_last, c_street_1, c_street_2, c_city, "
      "c_state, c_zip, c_phone, c_since, c_credit_lim, c_discount, c_balance "
      "from customer where c_w_id = ? and c_d_id = ? and c_id = ?",
      {Text, Text, Text, Text, Text, Text, Text, Text, Text, Text, Time, Number, Number, Number}};
  Step pay_customer_{session_,
                     "update customer set c_balance = c_balance - ?, "
                     "c_ytd_payment = c_ytd_payment + ?, c_payment_cnt = c_payment_cnt + 1 "
                     "where c_w_id = ? and c_d_id = ? and c_id = ?"};
  Step find_notes_{
      session_, "select c_data from customer where c_w_id = ? and c_d_id = ? and c_id = ?", {Text}};
  Step set_notes_{session_,
                  "update customer set c_data = ? where c_w_id = ? and c_d_id = ? and c_id = ?"};
  Step insert_history_{session_, "insert into history values (?, ?, ?, ?, ?, ?, ?, ?)"};
};

// An order's status is a customer's balance, and the latest order with its lines.
class OrderStatusTransaction {
 public:
  explicit OrderStatusTransaction(Session& session) : session_(session) {}

  void run(const OrderStatus& status) {
    const CustomerChoice& customer = status.customer;
    session_.engine.begin_reading();
    const std::int64_t id = customers_.id_of(customer);
    find_customer_.ask({customer.warehouse, customer.district, id});
    const Answer& order = find_latest_order_.ask({customer.warehouse, customer.district, id});
    find_lines_.ask({customer.warehouse, customer.district, order.integer(0)});
    session_.engine.commit();
  }

 private:
  Session& session_;
  CustomerFinder customers_{session_};
  Step find_customer_{session_,
                      "select c_balance, c_first, c_middle, c_last from customer "
                      "where c_w_id = ? and c_d_id = ? and c_id = ?",
                      {Number, Text, Text, Text}};
  Step find_latest_order_{
      session_,
      "select o_id, o_entry_d, o_carrier_id from orders "
      "where o_w_id = ? and o_d_id = ? and o_c_id = ? order by o_id desc limit 1",
      {Integer, Time, Integer}};
  Step find_lines_{session_,
                   "select ol_i_id, ol_supply_w_id, ol_quantity, ol_amount, ol_delivery_d "
                   "from order_line where ol_w_id = ? and ol_d_id = ? and ol_o_id = ? "
                   "order by ol_number",
                   {Integer, Integer, Integer, Number, Time}};
};

// A delivery takes the oldest waiting order of each district of a warehouse, and bills its
// customer.
class DeliveryTransaction {
 public:
  explicit DeliveryTransaction(Session& session) : session_(session) {}

  void run(const Delivery& delivery) {
    const auto& [warehouse, carrier, time] = delivery;
    session_.engine.begin_writing();
    for (std::int64_t district = 1; district <= kDistricts; ++district) {
      const Answer& oldest = find_oldest_.ask({warehouse, district});
      if (oldest.rows() == 0) continue;
      const std::int64_t order = oldest.integer(0);
      delete_new_order_.change({warehouse, district, order});
      const std::int64_t customer = find_customer_.ask({warehouse, district, order}).integer(0);
      set_carrier_.change({carrier, warehouse, district, order});
      date_lines_.change({time, warehouse, district, order});
      const double total = sum_lines_.ask({warehouse, district, order}).number(0);
      bill_customer_.change({cents(to_cents(total)), warehouse, district, customer});
    }
    session_.engine.commit();
  }

 private:
  Session& session_;
  Step find_oldest_{session_,
                    "select no_o_id from new_order where no_w_id = ? and no_d_id = ? "
                    "order by no_o_id limit 1",
                    {Integer}};
  Step delete_new_order_{session_,
                         "delete from new_order where no_w_id = ? and no_d_id = ? and no_o_id = ?"};
  Step find_customer_{session_,
                      "select o_c_id from orders where o_w_id = ? and o_d_id = ? and o_id = ?",
                      {Integer}};
  Step set_carrier_{
      session_, "update orders set o_carrier_id = ? where o_w_id = ? and o_d_id = ? and o_id = ?"};
  Step date_lines_{session_,
                   "update order_line set ol_delivery_d = ? "
                   "where ol_w_id = ? and ol_d_id = ? and ol_o_id = ?"};
  Step sum_lines_{session_,
                  "select sum(ol_amount) from order_line "
                  "where ol_w_id = ? and ol_d_id = ? and ol_o_id = ?",
                  {Number}};
  Step bill_customer_{session_,
                      "update customer set c_balance = c_balance + ?, "
                      "c_delivery_cnt = c_delivery_cnt + 1 "
                      "where c_w_id = ? and c_d_id = ? and c_id = ?"};
};

// The stock level is the number of items in a district's last twenty orders that are running low.
class StockLevelTransaction {
 public:
  explicit StockLevelTransaction(Session& session) : session_(session) {}

  void run(const StockLevel& level) {
    const auto& [warehouse, district, threshold] = level;
    session_.engine.begin_reading();
    const std::int64_t next = find_next_order_.ask({warehouse, district}).integer(0);
    count_low_items_.ask({warehouse, district, next - 20, next, warehouse, threshold});
    session_.engine.commit();
  }

 private:
  Session& session_;
  Step find_next_order_{
      session_, "select d_next_o_id from district where d_w_id = ? and d_id = ?", {Integer}};
  Step count_low_items_{session_,
                        "select count(distinct s_i_id) from order_line, stock "
                        "where ol_w_id = ? and ol_d_id = ? and ol_o_id >= ? and ol_o_id < ? "
                        "and s_w_id = ? and s_i_id = ol_i_id and s_quantity < ?",
                        {Integer}};
};

class SqlTerminal final : public Terminal {
 public:
  explicit SqlTerminal(SqlEngine& engine) : session_{engine} {}

  std::uint64_t run(const Request& request) override {
    session_.checksum = 0;
    std::visit([this](const auto& input) { dispatch(input); }, request);
    return session_.checksum;
  }

 private:
  void dispatch(const NewOrder& input) { new_order_.run(input); }
  void dispatch(const Payment& input) { payment_.run(input); }
  void dispatch(const OrderStatus& input) { order_status_.run(input); }
  void dispatch(const Delivery& input) { delivery_.run(input); }
  void dispatch(const StockLevel& input) { stock_level_.run(input); }

  Session session_;
  NewOrderTransaction new_order_{session_};
  PaymentTransaction payment_{session_};
  OrderStatusTransaction order_status_{session_};
  DeliveryTransaction delivery_{session_};
  StockLevelTransaction stock_level_{session_};
};

}  // namespace

std::unique_ptr<Terminal> open_terminal(SqlEngine& engine) {
  return std::make_unique<SqlTerminal>(engine);
}

}  // namespace quire::bench::orders
