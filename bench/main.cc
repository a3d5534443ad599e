#include <cstdio>
#include <filesystem>
#include <span>

#include "bench/harness.h"

namespace {

quire::bench::Settings parse(std::span<char*> arguments) {
  quire::bench::Settings settings;
  for (; arguments.size() >= 2; arguments = arguments.subspan(2)) {
    const std::string option = arguments[0];
    const std::string value = arguments[1];
    if (option == "--rows") {
      settings.rows = std::stoul(value);
    } else if (option == "--rounds") {
      settings.rounds = std::stoul(value);
    } else if (option == "--only") {
      settings.only = value;
    } else if (option == "--shell") {
      settings.shell = value;
    } else if (option == "--extension") {
      settings.extension = value;
    } else if (option == "--directory") {
      settings.directory = value;
    } else {
      break;
    }
  }
  if (!arguments.empty() || settings.rows < 1000 || settings.rounds == 0) {
    throw std::invalid_argument(
        "usage: quire-bench [--rows N (1000 or more)] [--rounds N] [--only WORD] [--shell PROGRAM] "
        "[--extension LIBRARY] [--directory NEW]");
  }
  return settings;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const quire::bench::Settings settings =
        parse(std::span(argv, static_cast<std::size_t>(argc)).subspan(1));
    if (!std::filesystem::create_directories(settings.directory)) {
      throw std::runtime_error(settings.directory +
                               " exists; remove it, or name another --directory");
    }
    const quire::bench::Harness harness(settings);
    // First, while this process is small: a child's peak memory starts from its parent's.
    quire::bench::run_process_workloads(harness);
    quire::bench::run_sharing_workloads(harness);
    quire::bench::run_request_workloads(harness);
    quire::bench::run_table_workloads(harness);
    quire::bench::run_query_workloads(harness);
    quire::bench::run_statement_workloads(harness);
    quire::bench::run_analytics_workloads(harness);
    quire::bench::run_order_workloads(harness);
    quire::bench::run_tree_workloads(harness);
    std::filesystem::remove_all(settings.directory);
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    std::fputs("\n", stderr);
    return 1;
  }
}
