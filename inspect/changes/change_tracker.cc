#include "inspect/changes/change_tracker.h"

#include <fmt/core.h>

#include "base/names.h"
#include "inspect/changes/change_report.h"

namespace quire::inspect {
namespace {

using Owners = std::map<rbf::FileId, rm::Catalog::IndexRef>;

Owners owners_of_files(const rm::Catalog& catalog) {
  Owners owners;
  for (const rm::TableDefPtr& table : catalog.tables()) {
    owners[table->file] = {.table = table};
    for (const rm::IndexDef& index : table->indexes)
      owners[index.file] = {.table = table, .index = &index};
  }
  return owners;
}

std::string describe(rbf::SavepointDiff::CommitSize size, bool has_events) {
  if (size.logged_bytes == 0) return "no page was written to, so a commit would log nothing.";
  if (!has_events)
    return fmt::format("no record or key differs, but a commit would log {} bytes.",
                       size.logged_bytes);
  if (size.unlogged_pages == 0)
    return fmt::format("a commit would log {} bytes.", size.logged_bytes);
  return fmt::format("a commit would log {} bytes, and write {} straight to the files.",
                     size.logged_bytes, counted(size.unlogged_pages, "new page"));
}

}  // namespace

ChangeTracker::ChangeTracker(rm::Session& session)
    : session_(session), old_catalog_(session.catalog()), diff_(session.transaction()) {}

void ChangeTracker::for_each_file(const std::function<void(const ChangedFile&)>& visit) {
  const Owners before = owners_of_files(old_catalog_);
  const Owners after = owners_of_files(session_.catalog());
  diff_.for_each_file([&](rbf::FileVersions& versions) {
    const rbf::FileId id = versions.after.file().id();
    visit({.versions = versions,
           .table = *after.at(id).table,
           .index = after.at(id).index,
           .is_new = !before.contains(id)});
  });
}

void ChangeTracker::for_each_dropped(
    const std::function<void(rbf::FileId, const rm::Catalog::IndexRef&)>& visit) const {
  const Owners after = owners_of_files(session_.catalog());
  for (const auto& [file, owner] : owners_of_files(old_catalog_)) {
    if (!after.contains(file)) visit(file, owner);
  }
}

std::vector<Event> ChangeTracker::events() {
  std::vector<Event> events;
  for_each_dropped([&](rbf::FileId /*file*/, const rm::Catalog::IndexRef& owner) {
    const auto& [table, index] = owner;
    ChangeReport(index != nullptr ? index->name : table->name, events)
        .add("drop", fmt::format("the file {} was dropped.",
                                 index != nullptr ? index->file_name : table->file_name));
  });
  for_each_file([&](const ChangedFile& file) {
    ChangeReport report(file.name(), events);
    if (file.is_new)
      report.add("create", fmt::format("the file {} was made.", file.versions.after.file().name()));
    PageList appended;
    file.versions.for_each_page([&](PageId page) {
      if (raw(page) >= file.versions.before.page_count()) appended.add(page);
    });
    report.add_pages("append", appended, "the file gained {pages}.");
    if (file.index != nullptr) {
      report_tree_changes(file, session_, report);
    } else {
      report_heap_changes(file, session_, report);
    }
  });
  ChangeReport(rbf::Log::kName, events).add("log", describe(diff_.commit_size(), !events.empty()));
  return events;
}

}  // namespace quire::inspect
