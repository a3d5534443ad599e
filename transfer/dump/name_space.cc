#include "transfer/dump/name_space.h"

#include "base/names.h"
#include "base/utf8.h"

namespace quire::transfer {

bool NameSpace::take(const std::string& name) {
  return name.size() <= longest_ && taken_.insert(lower(name)).second;
}

std::string NameSpace::take_similar(const std::string& name) {
  const auto shortened = [&](std::size_t size) {
    return name.substr(0, utf8_prefix(name.substr(0, size)));
  };
  std::string similar = shortened(longest_);
  int& tried = numbers_tried_[lower(similar)];
  while (!take(similar)) {
    const std::string suffix = '_' + std::to_string(++tried + 1);
    similar = shortened(longest_ - suffix.size()) + suffix;
  }
  return similar;
}

}  // namespace quire::transfer
