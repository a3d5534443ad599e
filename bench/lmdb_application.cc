#include <bit>
#include <cstring>

#include "bench/application.h"
#include "bench/lmdb.h"

namespace quire::bench {
namespace {

using lmdb::check;

// It keeps one read transaction, which it renews for each request, as LMDB's manual advises.
class LmdbVisits {
 public:
  LmdbVisits(const std::string& directory, std::size_t rows)
      : env_(directory, std::bit_ceil(ample_cache(rows)), 0) {
    lmdb::Txn tx = env_.begin(0);
    check(mdb_dbi_open(tx.get(), nullptr, MDB_INTEGERKEY, &tree_));
    for (std::size_t n = 0; n < rows; ++n) {
      Visit visit(static_cast<std::int64_t>(n), rows);
      MDB_val key{sizeof visit.id, &visit.id};
      MDB_val value{sizeof visit, &visit};
      check(mdb_put(tx.get(), tree_, &key, &value, 0));
    }
    check(mdb_txn_commit(tx.release()));
    reader_ = env_.begin(MDB_RDONLY);
    mdb_txn_reset(reader_.get());
  }

  std::uint64_t find(std::int64_t id) {
    check(mdb_txn_renew(reader_.get()));
    MDB_val key{sizeof id, &id};
    MDB_val value{};
    check(mdb_get(reader_.get(), tree_, &key, &value));
    std::memcpy(&found_, value.mv_data, sizeof found_);
    mdb_txn_reset(reader_.get());
    return digest(found_.id, found_.account + found_.level, 0, found_.token(), found_.note());
  }

 private:
  lmdb::Environment env_;
  MDB_dbi tree_ = 0;
  lmdb::Txn reader_{nullptr, mdb_txn_abort};
  Visit found_{0, Visit::kPerAccount};
};

}  // namespace

std::function<std::uint64_t(std::int64_t)> open_lmdb_visits(const std::string& directory,
                                                            std::size_t rows) {
  return [visits = std::make_shared<LmdbVisits>(directory, rows)](std::int64_t id) {
    return visits->find(id);
  };
}

}  // namespace quire::bench
