// A set of names that must differ by more than their case, and that have a greatest length.
#pragma once

#include <map>
#include <set>
#include <string>

namespace quire::transfer {

class NameSpace {
 public:
  explicit NameSpace(std::size_t longest) : longest_(longest) {}

  // Takes the name as it is. Returns false if it is too long or already taken.
  bool take(const std::string& name);
  // Takes the name, shortened and numbered if need be, and returns what was taken.
  std::string take_similar(const std::string& name);

 private:
  std::size_t longest_;  // A name has at most this many bytes.
  std::set<std::string> taken_;
  // For each shortened name, how many numbers were tried after it.
  std::map<std::string, int> numbers_tried_;
};

}  // namespace quire::transfer
