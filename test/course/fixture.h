// These tests are compiled once for each edition.
#pragma once

#include <unistd.h>

#include <array>
#include <bit>
#include <optional>

#include "cli.h"
#include "test/support/catch.h"

#if QUIRE_PETERDB
using namespace PeterDB;
#endif

namespace quire::test {

template <class Manager>
Manager& the() {
#if QUIRE_INSTANCE_IS_POINTER
  return *Manager::instance();
#else
  return Manager::instance();
#endif
}

// Builds a record in the interface's form.
class Tuple {
 public:
  template <class... Fields>
  explicit Tuple(const Fields&... fields) : bytes_((sizeof...(fields) + 7) / 8, '\0') {
    (add(fields), ...);
  }

  const void* data() const { return bytes_.data(); }
  // Of a record with one field: the field alone, as keys and conditions have it.
  void* field() { return &bytes_[1]; }

 private:
  template <class Number>
  void append(Number number) {
    bytes_.append(std::bit_cast<std::array<char, 4>>(number).data(), 4);
  }
  void add(int number) {
    append(number);
    ++count_;
  }
  void add(float number) {
    append(number);
    ++count_;
  }
  void add(const std::string& text) {
    add(static_cast<int>(text.size()));
    bytes_ += text;
  }
  void add(std::nullopt_t /*null*/) {
    bytes_[count_ / 8] = static_cast<char>(bytes_[count_ / 8] | (0x80 >> (count_ % 8)));
    ++count_;
  }

  std::string bytes_;
  std::size_t count_ = 0;
};

// Each test has an empty working directory.
struct Course {
  Course() { REQUIRE(::chdir(directory.path().c_str()) == 0); }
  Course(const Course&) = delete;
  Course& operator=(const Course&) = delete;
  ~Course() { leave(); }

  // As if the program had exited.
  static void leave() {
    const TempDirectory elsewhere;
    CHECK(::chdir(elsewhere.path().c_str()) == 0);
    the<PagedFileManager>().destroyFile("nothing");
  }

  std::string text(const std::vector<Attribute>& attributes) {
    std::ostringstream out;
    rbfm.printRecord(attributes, buffer.data(), out);
    return out.str();
  }

  TempDirectory directory;
  PagedFileManager& pfm = the<PagedFileManager>();
  RecordBasedFileManager& rbfm = the<RecordBasedFileManager>();
  IndexManager& ix = the<IndexManager>();
  RelationManager& rm = the<RelationManager>();
  std::vector<char> buffer = std::vector<char>(PAGE_SIZE);
  std::vector<Attribute> person{
      {"name", TypeVarChar, 4}, {"age", TypeInt, 4}, {"height", TypeReal, 4}};
  RID rid{};
};

}  // namespace quire::test

#define CHECK_REFUSED(call, words)      \
  do {                                  \
    CHECK((call) == -1);                \
    CHECK_HAS(quireLastError(), words); \
  } while (false)
