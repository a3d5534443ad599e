#include "bench/harness.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>

namespace quire::bench {

Harness::Harness(Settings settings) : settings_(std::move(settings)) {
  fmt::print("{} rows, median of {} interleaved runs\n\n", settings_.rows, settings_.rounds);
  print_row("workload", "Quire", "peer", "ratio", "target", true, "the peer's best setting");
  fmt::print("|---|--:|--:|--:|--:|---|\n");
}

bool Harness::wants(const std::string& workload) const {
  std::istringstream words(settings_.only);
  for (std::string word; std::getline(words, word, '|');) {
    if (workload.find(word) != std::string::npos) return true;
  }
  return settings_.only.empty();
}

std::string Harness::fresh(const std::string& name) const {
  std::filesystem::remove_all(path(name));
  std::filesystem::create_directories(path(name));
  return path(name);
}

std::optional<double> Harness::compare(const std::string& workload, double target,
                                       std::size_t operations,
                                       const std::vector<Contender>& contenders) const {
  if (!wants(workload)) return std::nullopt;
  std::vector<std::vector<double>> times(contenders.size());
  for (std::size_t round = 0; round < settings_.rounds; ++round) {
    std::optional<std::uint64_t> agreed;
    for (std::size_t turn = 0; turn < contenders.size(); ++turn) {
      const std::size_t i = (turn + round) % contenders.size();
      Stopwatch watch;
      const std::uint64_t checksum = contenders[i].run(watch);
      if (agreed.value_or(checksum) != checksum)
        throw std::runtime_error(
            fmt::format("{}: {} gave another result", workload, contenders[i].name));
      agreed = checksum;
      times[i].push_back(watch.seconds() / static_cast<double>(operations));
    }
  }
  std::vector<double> medians;
  for (std::vector<double>& runs : times) {
    std::ranges::sort(runs);
    medians.push_back(runs[runs.size() / 2]);
  }
  const auto best = std::min_element(medians.begin() + 1, medians.end());
  const double ratio = *best / medians[0];
  print_row(workload, duration_text(medians[0]), duration_text(*best),
            fmt::format("{:.2f}x", ratio), target == kNoTarget ? "" : fmt::format("{}x", target),
            ratio >= target, contenders[static_cast<std::size_t>(best - medians.begin())].name);
  return ratio;
}

void print_row(const std::string& workload, const std::string& quire, const std::string& peer,
               const std::string& ratio, const std::string& target, bool met,
               const std::string& against) {
  fmt::print("| {:<36} | {:>9} | {:>9} | {:>6} | {:>13} | {} |\n", workload, quire, peer, ratio,
             met ? target : target + ", missed", against);
  std::fflush(stdout);
}

std::string duration_text(double seconds) {
  if (seconds < 1e-7) return fmt::format("{:.1f} ns", seconds * 1e9);
  if (seconds < 1e-6) return fmt::format("{:.0f} ns", seconds * 1e9);
  // What rounds to 1000 takes the next unit, since three digits would show it as 1e+03.
  if (seconds < 999.5e-6) return fmt::format("{:.3g} µs", seconds * 1e6);
  if (seconds < 999.5e-3) return fmt::format("{:.3g} ms", seconds * 1e3);
  return fmt::format("{:.2f} s", seconds);
}

std::uint64_t size_of_directory(const std::string& path) {
  std::uint64_t size = 0;
  for (const auto& entry : std::filesystem::directory_iterator(path)) size += entry.file_size();
  return size;
}

Finished run_program(std::vector<std::string> arguments, Output use) {
  std::vector<char*> argv;
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  std::array<int, 2> ends{};
  if (::pipe(ends.data()) != 0) throw std::runtime_error("cannot make a pipe");
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  if (use == Output::Discard)
    ::posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  const int refused = ::posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);

  std::string output;
  std::array<char, 4096> block{};
  for (ssize_t size = 0; (size = ::read(ends[0], block.data(), block.size())) > 0;)
    output.append(block.data(), static_cast<std::size_t>(size));
  ::close(ends[0]);
  int status = 0;
  rusage usage{};
  if (refused != 0 || ::wait4(child, &status, 0, &usage) < 0 || status != 0)
    throw std::runtime_error(arguments[0] + " failed");
  return {.output = output, .peak_bytes = static_cast<std::uint64_t>(usage.ru_maxrss) * 1024};
}

}  // namespace quire::bench
