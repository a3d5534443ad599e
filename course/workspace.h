// The working directory as a database, and the frame around every call of the course interfaces.
//
// The course has no notion of opening or closing a database, and its programs delete files as they
// please. So a workspace opens at the first call, closes at exit, and checks before each use of a
// file that it is still there.
#pragma once

#include "rm/session.h"

namespace quire::course {

class Workspace : Immovable {
 public:
  // Returns the working directory's workspace. That of an earlier working directory stays open only
  // while handles need it.
  static std::shared_ptr<Workspace> current();

  rm::Session& session();
  rbf::Transaction& transaction() { return session().transaction(); }

  // Commits what `work` changes, or if it throws, rolls that back.
  void transact(const std::function<void()>& work);

  void create_file(const std::string& name, const rbf::FileFormat& format);
  void destroy_file(const std::string& name);
  // Opens the file that has this name now.
  rbf::FileAccess& open_file(const std::string& name);
  void require_in_place(const rbf::FileAccess& file);

  // Loads the catalog if need be. Returns false if there is none.
  bool find_catalog();
  void create_catalog();
  void delete_catalog();
  // Opens a table. Throws if its file has been removed.
  std::shared_ptr<rm::Table> table(const std::string& name);

 private:
  Workspace();
  static void destroy(Workspace* workspace);
  static void close_all();
  os::ForkOutcome claim();
  void close() noexcept;
  rbf::FileId find_file(const std::string& name);

  rbf::Pager pager_;
  rm::Session session_;
  bool is_open_ = true;
};

// One opening of a file, shared by the copies of a handle and by its scans.
class OpenFile {
 public:
  explicit OpenFile(const std::string& name)
      : workspace_(Workspace::current()), file_(&workspace_->open_file(name)) {}

  static bool is_open(const std::shared_ptr<OpenFile>& handle) {
    return handle && handle->is_open_;
  }
  // Throws unless the handle is open.
  static OpenFile& of(const std::shared_ptr<OpenFile>& handle);

  Workspace& workspace() const { return *workspace_; }
  // Throws if the file has gone.
  rbf::FileAccess& file() const;
  // A file from PagedFileManager that has no pages yet can still become any kind.
  rbf::FileAccess& as(const rbf::FileFormat& format);
  rbf::Counters counters() const { return file_->counters(); }
  void close();

 private:
  std::shared_ptr<Workspace> workspace_;
  rbf::FileAccess* file_;
  bool is_open_ = true;
};

inline constexpr int kFailure = -1;

// Runs one call of the interface: alone, and with any exception turned into kFailure.
int call(const char* name, const std::function<void()>& body) noexcept;
// Like call(), for a call that gives the next item of a scan. `body` returns whether there was one.
int call_for_next(const char* name, const std::function<bool()>& body) noexcept;
const char* last_error();

}  // namespace quire::course
