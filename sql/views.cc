#include "sql/views.h"

#include "base/names.h"
#include "base/text.h"
#include "sql/binder/binder.h"
#include "sql/parser/parser.h"

namespace quire::sql {
namespace {

// Any comment at the end is dropped too, since it could swallow what a dump puts after the text.
std::string with_stars_spelt_out(std::string text, const BoundView& bound) {
  Lexer lexer(text);
  while (!lexer.at_end()) lexer.take();
  text.resize(lexer.peek().position);
  std::string spelt;
  std::size_t copied = 0;
  for (const auto& [position, star] : bound.stars) {
    spelt.append(text, copied, position - copied).append(star.columns);
    copied = position + star.length;
  }
  return spelt.append(text, copied);
}

// An error in the text is moved to its place in the statement.
BoundView bind_written(const CreateView& create, rm::Session& session) {
  try {
    return bind_view(create.name.text, parse_view(create.text), session);
  } catch (const Error& error) {
    if (!error.position()) throw;
    throw Error(error.code(), error.what(), create.position + *error.position());
  }
}

void store(rm::Session& session, rm::ViewDef view, std::size_t position) {
  view.reads = bind_view(view.name, parse_view(view.text, position), session).reads;
  rm::store_view(session, std::move(view));
}

// Returns the text of a view that has the other's select as a table of "with", under the other's
// name.
std::string with_inlined(const rm::ViewDef& reader, const rm::ViewDef& source) {
  std::vector<std::string> columns;
  for (const std::string& column : source.columns) columns.push_back(enquote(column, '"'));
  const bool has_own_with = Lexer(reader.text).peek().is("with");
  return fmt::format("with {} ({}) as not materialized ({}) {}", enquote(source.name, '"'),
                     join(columns), source.text,
                     has_own_with ? "select * from (" + reader.text + ") as v" : reader.text);
}

void drop_with_readers(rm::Session& session, const std::string& name) {
  for (const rm::ViewDefPtr& reader : session.catalog().views_reading(name)) {
    if (session.catalog().find_view(reader->name)) drop_with_readers(session, reader->name);
  }
  rm::drop_view(session, name);
}

}  // namespace

void create_view(rm::Session& session, const CreateView& create) {
  if (create.if_not_exists && session.catalog().has_name(create.name.text)) return;
  const BoundView bound = bind_written(create, session);
  if (create.columns.size() > bound.columns.size())
    fail_at(create.columns[bound.columns.size()].position, ErrorCode::Invalid,
            "{} were given for {}", counted(create.columns.size(), "name"),
            counted(bound.columns.size(), "column"));
  rm::ViewDef view{.name = create.name.text,
                   .columns = {},
                   .text = with_stars_spelt_out(create.text, bound),
                   .reads = {}};
  for (std::size_t i = 0; i < bound.columns.size(); ++i)
    view.columns.push_back(i < create.columns.size() ? create.columns[i].text
                                                     : bound.columns[i].name);
  store(session, std::move(view), create.name.position);
}

void drop_view(rm::Session& session, const DropView& drop) {
  if (drop.if_exists && !session.catalog().has_name(drop.view.text)) return;
  const rm::ViewDefPtr view =
      resolve(drop.view, [&](const std::string& name) { return session.catalog().view(name); });
  if (drop.readers == DropView::Readers::Cascade) {
    drop_with_readers(session, view->name);
    return;
  }
  std::vector<std::string> kept;
  for (const rm::ViewDefPtr& reader : session.catalog().views_reading(view->name)) {
    if (drop.readers == DropView::Readers::Restrict) break;
    rm::ViewDef changed = *reader;
    changed.text = with_inlined(*reader, *view);
    try {
      store(session, std::move(changed), drop.view.position);
    } catch (const Error& error) {
      if (!error.position()) throw;
      continue;  // It would be nested too deep, so it still reads the view, which is refused below.
    }
    kept.push_back(reader->name);
  }
  rm::drop_view(session, view->name);
  for (const std::string& reader : kept) {
    session.notice(
        fmt::format("view \"{}\" read \"{}\", and now has its own copy of that select; it will "
                    "not read a new view of that name",
                    reader, view->name));
  }
}

std::vector<rbf::Column> columns_of(const rm::ViewDef& view, rm::Session& session) {
  std::vector<rbf::Column> columns =
      bind_view(view.name, parse_view(view.text, 0), session).columns;
  columns.resize(view.columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) columns[i].name = view.columns[i];
  return columns;
}

}  // namespace quire::sql
