#include "gateway/commissioning/port_list.hpp"

#include <fmt/core.h>
#include <libserialport.h>

#include <filesystem>
#include <map>

#include "common/base/descriptor.hpp"
#include "common/base/log.hpp"
#include "gateway/ports/port_users.hpp"

namespace rtugate {
namespace {

namespace fs = std::filesystem;

/// An adapter chooses its own strings, and they go to a terminal.
std::string detail(std::string_view label, const char* value) {
  return value == nullptr ? "" : fmt::format("  {:<14}{}\n", label, log::printable(value));
}

std::string links_to(const std::string& port, const char* folder, std::string_view label) {
  std::string text;
  std::error_code error;
  for (fs::directory_iterator link(folder, error), end; !error && link != end;
       link.increment(error)) {
    std::error_code dangling;
    if (fs::canonical(*link, dangling) == port) text += detail(label, link->path().c_str());
  }
  return text;
}

std::string usb_details(const sp_port* port) {
  int vendor = 0;
  int product = 0;
  if (::sp_get_port_usb_vid_pid(port, &vendor, &product) != SP_OK) return "";
  return detail("USB id", fmt::format("{:04x}:{:04x}", vendor, product).c_str()) +
         detail("maker", ::sp_get_port_usb_manufacturer(port)) +
         detail("product", ::sp_get_port_usb_product(port)) +
         detail("serial number", ::sp_get_port_usb_serial(port));
}

std::string describe(const sp_port* port) {
  const std::string path = ::sp_get_port_name(port);
  std::string text = log::printable(path) + '\n';
  text += links_to(path, "/dev/serial/by-id", "stable name");
  text += links_to(path, "/dev/serial/by-path", "by socket");
  text += usb_details(port);
  if (const auto holder = process_holding(path)) text += detail("in use by", holder->c_str());
  if (is_kernel_console(path)) text += detail("in use as", "a kernel console");
  return text;
}

}  // namespace

Expected<std::string> list_ports() {
  sp_port** ports = nullptr;
  if (::sp_list_ports(&ports) != SP_OK) return Problem{"cannot list the ports: " + error_text()};
  std::map<std::string, std::string> by_path;
  for (sp_port** port = ports; *port != nullptr; ++port) {
    by_path[::sp_get_port_name(*port)] = describe(*port);
  }
  ::sp_free_port_list(ports);
  std::string text;
  for (const auto& [path, description] : by_path) text += description;
  return text;
}

}  // namespace rtugate
