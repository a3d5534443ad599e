// LMDB's handles, owned.
#pragma once

#include <lmdb.h>

#include <memory>
#include <stdexcept>
#include <string>

namespace quire::bench::lmdb {

using Txn = std::unique_ptr<MDB_txn, void (*)(MDB_txn*)>;

inline void check(int status) {
  if (status != 0) throw std::runtime_error(mdb_strerror(status));
}

class Environment {
 public:
  Environment(const std::string& directory, std::size_t size, unsigned flags) {
    MDB_env* created = nullptr;
    check(mdb_env_create(&created));
    env_.reset(created);
    check(mdb_env_set_mapsize(created, size));
    check(mdb_env_open(created, directory.c_str(), flags, 0666));
  }

  Txn begin(unsigned flags) const {
    MDB_txn* begun = nullptr;
    check(mdb_txn_begin(env_.get(), nullptr, flags, &begun));
    return {begun, mdb_txn_abort};
  }

 private:
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> env_{nullptr, mdb_env_close};
};

}  // namespace quire::bench::lmdb
