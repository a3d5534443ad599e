// Permissions on Linux, which keeps an ACL in an extended attribute. The attribute has a version of
// 4 bytes, and then these entries, in the order of their tags and ids:
//
//   | tag u16 | rights u16 | id of a user or a group u32 |
#include "base/os/permissions.h"

#include <linux/posix_acl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cerrno>
#include <map>

#include "base/bytes.h"

namespace quire::os {
namespace {

constexpr const char* kAccessAcl = "system.posix_acl_access";
constexpr const char* kDefaultAcl = "system.posix_acl_default";

bool means_no_acl(int error) { return error == ENODATA || error == EOPNOTSUPP || error == ENOSYS; }

bool read_acl(int descriptor, const char* attribute, std::string& acl) {
  ssize_t size = ::fgetxattr(descriptor, attribute, nullptr, 0);
  if (size > 0) {
    acl.resize(static_cast<std::size_t>(size));
    size = ::fgetxattr(descriptor, attribute, acl.data(), acl.size());
  }
  acl.resize(size < 0 ? 0 : static_cast<std::size_t>(size));
  return size >= 0 || means_no_acl(errno);
}

// An empty ACL removes the one that a new file has inherited from its directory.
bool write_acl(int descriptor, const char* attribute, const std::string& acl) {
  if (acl.empty()) {
    return ::fgetxattr(descriptor, attribute, nullptr, 0) <= 0 ||
           ::fremovexattr(descriptor, attribute) == 0;
  }
  return ::fsetxattr(descriptor, attribute, acl.data(), acl.size(), 0) == 0;
}

// Returns the ACL for a file that may have got another owner or group than was wanted. The wanted
// owner and group keep their rights through entries that name them.
std::string acl_for(const Permissions& wanted, const struct stat& file) {
  if (wanted.acl.empty()) return "";
  constexpr std::uint32_t kNoId = UINT32_MAX;
  std::map<std::pair<std::uint16_t, std::uint32_t>, std::uint16_t> rights;  // By tag and id.
  ByteReader reader(bytes_of(wanted.acl));
  Buffer encoded;
  encoded.put<std::uint32_t>(reader.get<std::uint32_t>());
  while (!reader.done()) {
    const auto tag = reader.get<std::uint16_t>();
    const auto granted = reader.get<std::uint16_t>();
    rights[{tag, reader.get<std::uint32_t>()}] = granted;
  }
  if (file.st_uid != wanted.user) rights[{ACL_USER, wanted.user}] = rights[{ACL_USER_OBJ, kNoId}];
  if (file.st_gid != wanted.group) {
    rights[{ACL_GROUP, wanted.group}] |= rights[{ACL_GROUP_OBJ, kNoId}];
    rights[{ACL_GROUP_OBJ, kNoId}] &= rights[{ACL_OTHER, kNoId}];
  }
  for (const auto& [whom, granted] : rights) {
    encoded.put<std::uint16_t>(whom.first);
    encoded.put<std::uint16_t>(granted);
    encoded.put<std::uint32_t>(whom.second);
  }
  return std::string(text_of(encoded));
}

}  // namespace

std::optional<Permissions> Permissions::of(int descriptor) {
  struct stat status{};
  if (::fstat(descriptor, &status) != 0) return std::nullopt;
  const bool is_directory = S_ISDIR(status.st_mode);
  Permissions found;
  found.mode = status.st_mode & (is_directory ? ALLPERMS : ACCESSPERMS);
  found.user = status.st_uid;
  found.group = status.st_gid;
  if (!read_acl(descriptor, kAccessAcl, found.acl) ||
      (is_directory && !read_acl(descriptor, kDefaultAcl, found.default_acl)))
    return std::nullopt;
  return found;
}

void Permissions::apply_to(int descriptor) const {
  const bool has_group =
      ::fchown(descriptor, user, group) == 0 || ::fchown(descriptor, kUnchanged, group) == 0;
  mode_t allowed = mode;
  struct stat file{};
  if (::fstat(descriptor, &file) != 0 || !write_acl(descriptor, kAccessAcl, acl_for(*this, file))) {
    // The mode alone might let in users whom the ACL keeps out.
    allowed &= ~(S_IRWXG | S_IRWXO);
  } else if (!has_group && acl.empty()) {
    // Members of some other group get no more than everybody does.
    allowed &= ~S_IRWXG | ((mode & S_IRWXO) << 3);
  }
  if (S_ISDIR(file.st_mode)) write_acl(descriptor, kDefaultAcl, default_acl);
  ::fchmod(descriptor, allowed);
}

}  // namespace quire::os
