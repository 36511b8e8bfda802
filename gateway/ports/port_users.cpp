#include "gateway/ports/port_users.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace rtugate {
namespace {

namespace fs = std::filesystem;

std::string describe_process(const std::string& id) {
  if (id == std::to_string(::getpid())) return "another line of this gateway";
  std::string name;
  std::getline(std::ifstream("/proc/" + id + "/comm"), name);
  return name.empty() ? "process " + id : fmt::format("{} (process {})", name, id);
}

/// Processes come and go meanwhile, so an error only ends the search.
template <typename Test>
std::optional<fs::path> find_entry(const fs::path& folder, Test test) {
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (test(entry->path())) return entry->path();
  }
  return std::nullopt;
}

/// One port can have several nodes, as in a container.
bool is_same_device(const fs::path& one, const fs::path& other) {
  struct stat first{};
  struct stat second{};
  return ::stat(one.c_str(), &first) == 0 && ::stat(other.c_str(), &second) == 0 &&
         S_ISCHR(first.st_mode) && S_ISCHR(second.st_mode) && first.st_rdev == second.st_rdev;
}

}  // namespace

std::optional<std::string> process_holding(const std::string& path) {
  const std::string own = std::to_string(::getpid());
  const auto process = find_entry("/proc", [&](const fs::path& folder) {
    const std::string id = folder.filename();
    if (id == own || id.find_first_not_of("0123456789") != std::string::npos) return false;
    const auto is_port = [&](const fs::path& link) {
      std::error_code gone;
      const std::string target = fs::read_symlink(link, gone);
      // To look at any other file could block, as on a network's file system.
      return target == path || (target.starts_with("/dev/") && is_same_device(link, path));
    };
    return find_entry(folder / "fd", is_port).has_value();
  });
  return process ? std::optional(describe_process(process->filename())) : std::nullopt;
}

std::optional<std::string> process_locking(const std::string& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  const std::string wanted =
      fmt::format("{:02x}:{:02x}:{}", major(status.st_dev), minor(status.st_dev), status.st_ino);
  std::ifstream locks("/proc/locks");
  for (std::string line; std::getline(locks, line);) {
    std::string skipped;
    std::string process;
    std::string file;
    std::istringstream(line) >> skipped >> skipped >> skipped >> skipped >> process >> file;
    if (file == wanted) return describe_process(process);
  }
  return std::nullopt;
}

bool is_kernel_console(const std::string& path) {
  struct stat node{};
  if (::stat(path.c_str(), &node) != 0) return false;
  const std::string wanted = fmt::format("{}:{}", major(node.st_rdev), minor(node.st_rdev));
  std::ifstream consoles("/sys/class/tty/console/active");
  for (std::string name; consoles >> name;) {
    std::string numbers;  // a container may lack the node of that name
    std::ifstream("/sys/class/tty/" + name + "/dev") >> numbers;
    if (numbers == wanted) return true;
  }
  return false;
}

}  // namespace rtugate
