#include "test/fuzz/targets.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "commands/syntax.h"
#include "test/fuzz/subject.h"
#include "transfer/csv/write.h"
#include "transfer/load.h"
#include "transfer/sqlite/import.h"

namespace quire::test {
namespace {

constexpr std::size_t kPage = 4096;

MutableBytes writable(std::string& file) { return std::as_writable_bytes(std::span(file)); }

// The input's first byte chooses the exercise.
void open_and_exercise(const Files& files, std::string_view input) {
  const std::size_t choice = input.empty() ? 0 : static_cast<unsigned char>(input[0]);
  try {
    Subject subject(files);
    subject.run(Subject::exercises()[choice % Subject::exercises().size()]);
    subject.commit();
  } catch (const Error&) {
    return;  // Refusing to open is a right answer too.
  }
}

ByteReader edits_in(std::string_view input) {
  return ByteReader(bytes_of(input.substr(input.empty() ? 0 : 1)));
}

// The first line may be "load T '' OPTIONS". Without that, the table is new.
commands::Load take_command(std::string_view& input) {
  const std::string_view line = input.substr(0, input.find('\n'));
  if (!line.starts_with("load ")) return {.table = {"new"}, .file = "", .options = {}};
  input.remove_prefix(std::min(line.size() + 1, input.size()));
  return std::get<commands::Load>(commands::parse(line).work);
}

// Of what CSV cannot say: which line is the header, which cells are text, and whether NaN among
// whole numbers is a value.
bool has_doubt(const std::string& notices) {
  return std::ranges::any_of(
      std::array{"taken as a row", "as a title", "only quotes mark it", "\"NaN\" read as NULL"},
      [&](const char* words) { return notices.find(words) != std::string::npos; });
}

void require_sound(Subject& subject) {
  if (!subject.has_changed()) return;
  subject.take_output();
  subject.run("check");
  if (subject.take_output() != "ok\n") throw std::logic_error("the input damaged the database");
}

}  // namespace

void fuzz_statement(std::string_view input) {
  Subject& subject = Subject::rolled_back();
  subject.run(input);
  require_sound(subject);
}

void fuzz_dump(std::string_view input) {
  Subject& subject = Subject::rolled_back();
  subject.attempt([&](rm::Session& session, transfer::Output& output) {
    transfer::import_sqlite(session, transfer::input_from_text("file", std::string(input)),
                            transfer::BrokenKeys::LeaveOut, output);
  });
  require_sound(subject);
}

void fuzz_csv(std::string_view input) {
  Subject& subject = Subject::rolled_back();
  const auto load = [&](const std::string& table, std::string_view text,
                        const transfer::CsvOptions& options) {
    return subject.attempt([&](rm::Session& session, transfer::Output& output) {
      transfer::load_file(session, table, transfer::input_from_text("file", std::string(text)),
                          options, output);
    });
  };
  const auto exported = [&](const std::string& table) {
    subject.attempt([&](rm::Session& session, transfer::Output& output) {
      transfer::OutputFile file("-", output);
      transfer::export_csv(*session.table(table), file, false, output);
    });
    return subject.take_output();
  };
  commands::Load command;
  if (!subject.attempt([&](auto& /*session*/, auto& /*output*/) { command = take_command(input); }))
    return;
  if (!load(command.table.text, input, command.options) || command.table.text != "new") return;
  subject.take_notices();
  const std::string first = exported("new");
  const auto survives_in = [&](const std::string& table) {
    return load(table, first, {}) && exported(table) == first;
  };
  if (command.options.types.empty()) {
    if (survives_in("again")) return;
    if (!has_doubt(subject.take_notices()))
      throw std::logic_error("export and load changed a table in silence");
  }
  subject.run("delete from new");
  if (!survives_in("new")) throw std::logic_error("a table did not survive export and load");
}

// After the first byte, each edit is: file u8, page u8, offset u16, value u8.
void fuzz_page(std::string_view input) {
  Files files = Subject::sample(false);
  for (ByteReader edits = edits_in(input); !edits.done();) {
    std::string& file =
        std::next(files.begin(),
                  static_cast<std::ptrdiff_t>(edits.get<std::uint8_t>() % (files.size() - 1)))
            ->second;  // Not the log, which is last.
    const std::size_t number = edits.get<std::uint8_t>() % (file.size() / kPage);
    const MutableBytes page =
        writable(file).subspan(number * kPage, number == 0 ? rbf::kSectorSize : kPage);
    const std::size_t offset = edits.get<std::uint16_t>() % page.size();
    page[offset] = edits.get<std::byte>();
    if (number == 0) {
      store<std::uint64_t>(page.last(8).data(), checksum(page.first(page.size() - 8)));
    } else {
      store<std::uint64_t>(
          page.data(),
          checksum(page.subspan(8), load<std::uint64_t>(&writable(file)[32]) + number - 1));
    }
  }
  open_and_exercise(files, input);
}

// After the first byte, each edit is: offset u16, value u8.
void fuzz_log(std::string_view input) {
  constexpr std::size_t kRecordHeader = 24;
  Files files = Subject::sample(true);
  const MutableBytes log = writable(files["quire.log"]);
  const std::size_t used = files["quire.log"].find_last_not_of('\0') - kPage;
  for (ByteReader edits = edits_in(input); !edits.done();) {
    const std::size_t offset = kPage + (edits.get<std::uint16_t>() % used);
    log[offset] = edits.get<std::byte>();
  }
  std::uint64_t previous = 0;
  for (std::size_t at = kPage; at + kRecordHeader < log.size();) {
    const std::size_t size =
        kRecordHeader +
        (((load<std::uint32_t>(&log[at + 4]) & 0x7FFFFFFF) + std::size_t{7}) / 8 * 8);
    if (size == kRecordHeader || at + size + 8 > log.size()) break;
    store<std::uint64_t>(&log[at + 16], previous);
    previous = checksum(log.subspan(at, size), load<std::uint64_t>(&log[32]) + at);
    store<std::uint64_t>(&log[at + size], previous);
    at += size + 8;
  }
  open_and_exercise(files, input);
}

}  // namespace quire::test
