// Permissions say who may use a file: they are its mode, owner, group and access control lists
// (ACLs). Quire copies them from a database's files to the new files and backups that it makes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace quire::os {

// By default, only the user who made the file may use it.
struct Permissions {
  static constexpr std::uint32_t kUnchanged = UINT32_MAX;

  // If there is an ACL, the group's bits are its mask, and not the rights of the group.
  std::uint32_t mode = 0600;
  std::uint32_t user = kUnchanged;
  std::uint32_t group = kUnchanged;
  // Each ACL is empty, or in an encoding that only the back end knows. Only a directory has a
  // default ACL, which its new files inherit.
  std::string acl;
  std::string default_acl;

  // Reads an open file's permissions, or returns nothing and sets errno.
  static std::optional<Permissions> of(int descriptor);
  // Applies as many of the permissions as this process may set, and never grants wider access.
  void apply_to(int descriptor) const;
};

}  // namespace quire::os
