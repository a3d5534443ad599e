// Runs Quire and its peers in turn, checks that they agree, and prints ratios.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace quire::bench {

struct Settings {
  std::size_t rows = 1'000'000;
  std::size_t rounds = 5;
  std::string only;  // Runs the workloads whose names contain this, or one of its parts between |.
  std::string shell = "build/quire";
  std::string extension = "build/quire_sqlite";
  std::string directory = "build/bench-data";
};

// Only what lies between start() and stop() is timed.
class Stopwatch {
 public:
  void start() { started_ = std::chrono::steady_clock::now(); }
  void stop() {
    seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }
  double seconds() const { return seconds_; }

 private:
  std::chrono::steady_clock::time_point started_;
  double seconds_ = 0;
};

struct Contender {
  std::string name;
  // Returns a checksum of what it read, or of what it left behind.
  std::function<std::uint64_t(Stopwatch&)> run;
};

// It runs once untimed, to fill the cache.
inline Contender warmed_up(const std::string& name, const std::function<std::uint64_t()>& work) {
  work();
  return {name, [=](Stopwatch& watch) {
            watch.start();
            const std::uint64_t checksum = work();
            watch.stop();
            return checksum;
          }};
}

inline constexpr double kNoTarget = 0;

class Harness {
 public:
  explicit Harness(Settings settings);

  const Settings& settings() const { return settings_; }
  bool wants(const std::string& workload) const;
  std::string path(const std::string& name) const { return settings_.directory + '/' + name; }
  // An empty directory.
  std::string fresh(const std::string& name) const;

  // The first contender is Quire. The rest are one peer under several settings; its best counts.
  // The result is the peer's time over Quire's, or nothing if the workload is not wanted.
  std::optional<double> compare(const std::string& workload, double target, std::size_t operations,
                                const std::vector<Contender>& contenders) const;

 private:
  Settings settings_;
};

void print_row(const std::string& workload, const std::string& quire, const std::string& peer,
               const std::string& ratio, const std::string& target, bool met,
               const std::string& against);
std::string duration_text(double seconds);
std::uint64_t size_of_directory(const std::string& path);

struct Finished {
  std::string output;
  std::uint64_t peak_bytes;
};
enum class Output : std::uint8_t { Keep, Discard };

// Throws unless the program succeeds.
Finished run_program(std::vector<std::string> arguments, Output use = Output::Keep);

void run_table_workloads(const Harness& harness);
void run_sharing_workloads(const Harness& harness);
void run_request_workloads(const Harness& harness);
void run_query_workloads(const Harness& harness);
void run_statement_workloads(const Harness& harness);
void run_analytics_workloads(const Harness& harness);
void run_order_workloads(const Harness& harness);
void run_tree_workloads(const Harness& harness);
void run_process_workloads(const Harness& harness);

}  // namespace quire::bench
