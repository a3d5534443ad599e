// The CLI class, on the shell (cli/shell.h).
#include "cli.h"

#include "api/state.h"
#include "cli/shell.h"
#include "course/wire.h"

namespace quire::course {
namespace {

// The shell's statements run in the one transaction that the managers use too.
class WorkingDirectory final : public cli::Connection {
 public:
  void transact(const quire::Command& command,
                const std::function<void(Snapshot&)>& work) override {
    using Kind = commands::Outline::Kind;
    const Kind kind = commands::outline_of(command).kind;
    if (kind == Kind::Savepoint) refuse();
    const std::shared_ptr<Workspace> workspace = Workspace::current();
    if (kind == Kind::DropCatalog) {
      workspace->delete_catalog();
      return;
    }
    if (!workspace->find_catalog()) workspace->create_catalog();
    workspace->transact([&] {
      auto transaction = detail::Access::make<quire::Transaction>(
          new detail::TransactionState(workspace->session()));
      work(transaction);
      cli::cancel_if_interrupted();
    });
  }

  void control(const cli::Control& /*control*/) override { refuse(); }
  std::string prompt() const override { return "quire"; }

 private:
  [[noreturn]] static void refuse() {
    fail(ErrorCode::Invalid,
         "not supported by the CLI class, where each command is a transaction on the working "
         "directory; use the quire program");
  }
};

RC with_shell(const char* name, const std::function<bool(cli::Shell&)>& run) {
  return call(name, [&] {
    WorkingDirectory connection;
    cli::Console console([](std::string_view text) { std::cout << text << std::flush; },
                         [](std::string_view text) { std::cerr << text; });
    cli::Shell shell(connection, console);
    if (!run(shell)) fail(ErrorCode::Invalid, "{}", shell.last_error());
  });
}

}  // namespace
}  // namespace quire::course

QUIRE_COURSE_BEGIN

CLI* CLI::Instance() {
  static CLI only;
  return &only;
}

RC CLI::process(const std::string& input) {
  return quire::course::with_shell("process",
                                   [&](quire::cli::Shell& shell) { return shell.run_text(input); });
}

RC CLI::start() { return quire::course::with_shell("start", &quire::cli::Shell::run_input); }

QUIRE_COURSE_END
