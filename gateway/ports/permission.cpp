#include "gateway/ports/permission.hpp"

#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <array>
#include <optional>
#include <string>

namespace rtugate {
namespace {

std::optional<std::string> group_name(gid_t id) {
  group entry{};
  group* found = nullptr;
  std::array<char, 16384> strings{};
  ::getgrgid_r(id, &entry, strings.data(), strings.size(), &found);
  return found == nullptr ? std::nullopt : std::optional<std::string>(entry.gr_name);
}

/// The service's user is not the one who reads the advice.
std::optional<std::string> own_user_name() {
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> strings{};
  ::getpwuid_r(::geteuid(), &entry, strings.data(), strings.size(), &found);
  return found == nullptr ? std::nullopt : std::optional<std::string>(entry.pw_name);
}

/// In a container, users and groups often have no names.
std::string how_to_join(const std::optional<std::string>& group) {
  const auto user = own_user_name();
  if (!user || !group) return "give the process that group, as a container's group_add does";
  return fmt::format("sudo usermod -aG {} {}, then restart the service or log in again", *group,
                     *user);
}

}  // namespace

Problem no_permission(const struct stat& node, std::string_view usual_group) {
  constexpr mode_t group_may_use = S_IRGRP | S_IWGRP;
  const auto group = group_name(node.st_gid);
  // To join root or tty would open much more than this node.
  if ((node.st_mode & group_may_use) != group_may_use || node.st_gid == 0 || group == "tty") {
    return {fmt::format(
        "permission denied; give it to the group {}, with mode 0660, by a udev rule. To join "
        "that group: {}",
        usual_group, how_to_join(std::string(usual_group)))};
  }
  const std::string name = group.value_or(std::to_string(node.st_gid));
  if (node.st_gid == ::getegid() || ::group_member(node.st_gid) != 0) {
    return {fmt::format(
        "permission denied, though this user is in its group {}; a security policy may forbid it",
        name)};
  }
  return {fmt::format("permission denied; it belongs to the group {}. Try: {}", name,
                      how_to_join(group))};
}

bool has_login_prompt(const struct stat& node) {
  return (node.st_mode & S_IRGRP) == 0 && group_name(node.st_gid) == "tty";
}

}  // namespace rtugate
