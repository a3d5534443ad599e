#include "test/support/shell.h"

#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/os/path_io.h"
#include "base/text.h"
#include "cli/shell.h"
#include "test/support/child.h"

namespace quire::test {
namespace {

[[noreturn]] void become(std::vector<std::string> arguments) {
  std::vector<char*> argv;
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  ::execvp(argv[0], argv.data());
  ::_exit(127);
}

int wait_for(pid_t child) {
  int status = 0;
  ::waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace

struct TestShell::Parts {
  Parts(TestShell& owner, cli::Format format)
      : console([&](std::string_view text) { owner.output_ += text; },
                [&](std::string_view text) {
                  (text.starts_with("notice") ? owner.notices_ : owner.output_) += text;
                },
                format),
        databases(owner.path("db"), {.sync = Sync::Normal}, console) {}

  cli::Console console;
  cli::Databases databases;
  cli::Shell shell{databases, console};
};

TestShell::TestShell(const std::string& format) {
  const std::span names = cli::format_names();
  parts_ = std::make_unique<Parts>(
      *this, static_cast<cli::Format>(std::ranges::find(names, format) - names.begin()));
}

TestShell::~TestShell() = default;

std::string TestShell::run(const std::string& statements) {
  notices_.clear();
  parts_->shell.run_text(statements);
  return std::exchange(output_, "");
}

std::string TestShell::rows(const std::string& query) {
  std::string text = run(query);
  if (!contains(text, "error:")) text.erase(0, text.find('\n') + 1);
  return text.substr(0, text.size() - 1);
}

std::string TestShell::file(const std::string& content, const std::string& name) const {
  write_file(path(name), content);
  return enquote(path(name), '\'');
}

Outcome run_program(const std::vector<std::string>& arguments, const std::string& input) {
  const TempDirectory streams;
  write_file(streams / "0", input);
  const pid_t child = ::fork();
  if (child == 0) {
    for (const int stream : {0, 1, 2})
      ::dup2(::open((streams / std::to_string(stream)).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600),
             stream);
    become(arguments);
  }
  Outcome outcome{
      .status = wait_for(child), .out = read_file(streams / "1"), .err = read_file(streams / "2")};
  if (outcome.status != 0 && outcome.err.empty())
    outcome.err = arguments[0] + " ended with status " + std::to_string(outcome.status);
  return outcome;
}

Outcome run_quire(std::vector<std::string> arguments, const std::string& input) {
  arguments.insert(arguments.begin(), QUIRE_SHELL);
  return run_program(arguments, input);
}

bool has_browser() {
  if (run_program({"sh", "-c", "command -v chromium"}).status == 0) return true;
  skip_test("chromium is not installed");
  return false;
}

std::string render_page(const std::string& file, const std::string& place,
                        const std::string& action) {
  const std::string page = file + ".acted.html";
  write_file(page, read_file(file) + "<script>" + action + "</script>");
  std::vector<std::string> command{"chromium",
                                   "--headless",
                                   "--disable-gpu",
                                   "--disable-quic",
                                   "--no-first-run",
                                   "--disable-background-networking",
                                   "--disable-component-update",
                                   "--disable-sync",
                                   "--user-data-dir=" + file + ".profile",
                                   "--virtual-time-budget=2000",
                                   "--window-size=1280,720",
                                   "--dump-dom",
                                   "file://" + page + place};
  if (::geteuid() == 0) command.emplace_back("--no-sandbox");
  const std::string document = run_program(command).out;
  const std::size_t body = std::min(document.find("<body>"), document.size());
  return document.substr(body, document.find("<script id=\"data\"") - body);
}

RunningShell::RunningShell(std::vector<std::string> arguments, bool on_terminal) {
  arguments.insert(arguments.begin(), QUIRE_SHELL);
  if (on_terminal) {
    const winsize size{.ws_row = 50, .ws_col = 200, .ws_xpixel = 0, .ws_ypixel = 0};
    child_ = ::forkpty(&channel_, nullptr, nullptr, &size);
    if (child_ == 0) become(arguments);
    return;
  }
  std::array<int, 2> ends{};
  ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
  child_ = ::fork();
  if (child_ == 0) {
    for (const int stream : {0, 1, 2}) ::dup2(ends[1], stream);
    become(arguments);
  }
  ::close(ends[1]);
  channel_ = ends[0];
}

void RunningShell::type(const std::string& keys) const { os::write_all(channel_, keys); }

bool RunningShell::read_more() {
  constexpr int kTimeoutMs = 30'000;
  if (channel_ < 0) return false;
  pollfd waiting{.fd = channel_, .events = POLLIN, .revents = 0};
  std::array<char, 4096> block{};
  fell_silent_ = ::poll(&waiting, 1, kTimeoutMs) == 0;
  const ssize_t size = fell_silent_ ? 0 : ::read(channel_, block.data(), block.size());
  if (size > 0) unread_.append(block.data(), static_cast<std::size_t>(size));
  return size > 0;
}

std::string RunningShell::read_until(const std::string& text) {
  while (!contains(unread_, text)) {
    if (!read_more()) throw std::runtime_error("never saw \"" + text + "\" in: " + unread_);
  }
  const std::size_t end = unread_.find(text) + text.size();
  return std::exchange(unread_, unread_.substr(end)).substr(0, end);
}

std::string RunningShell::read_rest() {
  while (read_more()) continue;
  return std::exchange(unread_, "");
}

void RunningShell::interrupt() const { send_signal(child_, SIGINT); }

void RunningShell::kill() {
  if (child_ <= 0) return;
  ::kill(child_, SIGKILL);
  wait();
}

int RunningShell::wait() {
  unread_ = read_rest();
  if (fell_silent_ && child_ > 0) ::kill(child_, SIGKILL);
  const int status = wait_for(std::exchange(child_, -1));
  ::close(std::exchange(channel_, -1));
  return status;
}

}  // namespace quire::test
