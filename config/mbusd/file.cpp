#include "config/mbusd/file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "config/json_document.hpp"
#include "config/mbusd/keys.hpp"
#include "config/text_file.hpp"
#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

/// Text that was copied from a web page has no-break spaces, in UTF-8 or in a code page.
std::string with_plain_spaces(std::string_view text) {
  std::string plain;
  for (const char byte : text) {
    if (byte == '\xA0' && plain.ends_with('\xC2')) plain.pop_back();
    plain += byte == '\xA0' ? ' ' : byte;
  }
  return plain;
}

std::string_view without_comment(std::string_view text) {
  return trimmed(text.substr(0, std::min(text.find(" #"), text.find("\t#"))));
}

std::string_view without_quotes(std::string_view text) {
  const bool quoted =
      text.size() >= 2 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'');
  return quoted ? text.substr(1, text.size() - 2) : text;
}

/// The path that systemd makes of an instance's name: "-" stands for "/", and \x2d for "-".
std::string device_of_service(std::string_view name) {
  std::string path = "/dev/";
  while (!name.empty()) {
    const bool is_dash = name.starts_with("\\x2d");
    path += is_dash ? '-' : name[0] == '-' ? '/' : name[0];
    name.remove_prefix(is_dash ? 4 : 1);
  }
  return path;
}

/// The service mbusd@NAME reads mbusd-NAME.conf, and then sets the device by a flag. So such a file
/// often has the device of the one that it was copied from, or none.
void settle_device(const std::string& path, Instance& instance, Remarks& remarks) {
  const std::string stem = std::filesystem::path(path).stem();
  if (!stem.starts_with("mbusd-")) return;
  const std::string name = stem.substr(stem.find('-') + 1);
  const std::string by_name = device_of_service(name);
  if (instance.device == by_name) return;
  std::error_code missing;
  const bool is_a_port = name.starts_with("tty") || name.starts_with("serial") ||
                         std::filesystem::is_character_file(by_name, missing);
  if (is_a_port && instance.device.starts_with("/dev/tty")) instance.device = by_name;
  remarks.push_back(
      fmt::format(R"({}: the service mbusd@{} would use {}, whatever the file says. The port is )"
                  R"(taken to be {}; if it is not, correct "serial")",
                  path, name, by_name, instance.device));
}

}  // namespace

File File::read(const std::string& path) {
  const auto bytes = read_file(path);
  const auto text = bytes ? decode_text(*bytes) : bytes.problem();
  if (!text) throw BadConfiguration(fmt::format("{}: {}", path, text.problem().message));
  return {path, with_plain_spaces(*text)};
}

void read_assignments(const File& file, Instance& instance, Remarks& remarks) {
  std::istringstream stream(file.text);
  int number = 0;
  for (std::string whole; std::getline(stream, whole);) {
    ++number;
    const std::string_view line = trimmed(whole);
    if (line.empty() || line.starts_with('#')) continue;
    const std::size_t equals = line.find('=');
    const std::string_view typed = trimmed(line.substr(equals + 1));
    const std::string_view value = without_quotes(without_comment(typed));
    const Setting setting{.source = file.path,
                          .place = fmt::format("line {}: {}", number, shortened(line)),
                          .value = std::string(value),
                          .remarks = remarks,
                          .is_bare = value == typed};
    if (equals == std::string_view::npos) {
      setting.fail("expected key = value, or a comment that starts with #");
    }
    set_key(lower_case(trimmed(line.substr(0, equals))), setting, instance);
  }
}

Instance instance_of(const File& file, Remarks& remarks) {
  Instance instance{.origin = file.path, .is_plain_file = true};
  read_assignments(file, instance, remarks);
  settle_device(file.path, instance, remarks);
  return instance;
}

}  // namespace rtugate::mbusd
