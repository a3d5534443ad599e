-- What `make demo` runs.
load stock 'example/stock.csv'
create index by_kind on stock (kind, price);
select code, item, price from stock where kind = 'ink' order by price;
explain select code, item, price from stock where kind = 'ink' order by price;
select kind, count(*) as items, sum(quantity) as units from stock group by kind;
check
