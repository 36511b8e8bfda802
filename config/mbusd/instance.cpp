#include "config/mbusd/instance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <sstream>

#include "config/json_document.hpp"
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

/// One line of the form `key = value`. What is wrong with it is thrown as `BadConfiguration`.
class Assignment {
 public:
  Assignment(std::string place, std::string_view line, std::vector<std::string>& remarks)
      : place_(std::move(place) + ": " + shortened(line)),
        key_(lower_case(trimmed(line.substr(0, line.find('='))))),
        typed_(trimmed(line.substr(line.find('=') + 1))),
        value_(without_quotes(without_comment(typed_))),
        remarks_(remarks) {
    if (line.find('=') == std::string_view::npos) {
      fail("expected key = value, or a comment that starts with #");
    }
  }

  const std::string& key() const { return key_; }

  [[noreturn]] void fail(std::string_view complaint) const {
    throw BadConfiguration(fmt::format("{}: {}", place_, complaint));
  }
  void remark(std::string_view text) const {
    remarks_.push_back(fmt::format("{}: {}", place_, text));
  }

  /// mbusd uses strtoul with base 0, and mostly ignores what follows the number.
  int number(int lowest, int highest) const {
    char* end = nullptr;
    const long long number = std::strtoll(value_.c_str(), &end, 0);
    if (end == value_.c_str() || number < lowest || number > highest) {
      fail(fmt::format("expected a number from {} to {}", lowest, highest));
    }
    if (value_ != std::to_string(number)) remark(fmt::format("mbusd reads this as {}", number));
    return static_cast<int>(number);
  }

  /// Where mbusd allows nothing after the number, a guess could set "9,600" to 9.
  int whole_number(int lowest, int highest) const {
    char* end = nullptr;
    std::strtoll(value_.c_str(), &end, 0);
    if (*end != '\0') fail("expected a number and nothing else");
    return number(lowest, highest);
  }

  bool yes_or_no() const {
    const std::string typed = lower_case(typed_);
    if (typed == "y" || typed == "yes") return true;
    const std::string meant = lower_case(value_);
    if (meant != "n" && meant != "no") remark(R"(mbusd reads all but "y" and "yes" alone as no)");
    return false;
  }

  std::string text() const {
    const auto is_plain = [](unsigned char byte) { return std::isprint(byte) != 0; };
    if (!std::ranges::all_of(value_, is_plain)) fail("expected printable ASCII characters only");
    return value_;
  }

  std::size_t word(const std::vector<std::string_view>& words) const {
    const auto found = std::ranges::find(words, lower_case(value_));
    if (found == words.end()) fail("unknown value" + alternatives(value_, words));
    return static_cast<std::size_t>(found - words.begin());
  }

 private:
  std::string place_;
  std::string key_;
  std::string typed_;
  std::string value_;
  std::vector<std::string>& remarks_;
};

void read_device(const Assignment& line, Instance& instance) {
  instance.device = line.text();
  if (instance.device.empty()) line.fail("expected a path such as /dev/ttyUSB0");
  if (instance.device.starts_with('/')) return;
  instance.device = "/dev/" + instance.device;
  line.remark("taken as " + instance.device);
}

void read_mode(const Assignment& line, Instance& instance) {
  const auto format = parse_format(line.text());
  if (!format || format->data_bits != 8) {
    line.fail("expected 8 data bits, parity n, e or o, and 1 or 2 stop bits, as in 8n1");
  }
  instance.wire.format = *format;
}

void read_address(const Assignment& line, Instance& instance) {
  instance.listen.host = line.text();
  if (!parse_ip(instance.listen.host)) line.fail("expected an IPv4 or IPv6 address");
}

void read_trx_control(const Assignment& line, Instance& instance) {
  using enum Instance::TrxControl;
  constexpr std::array controls{addc, rts_1, rts_1, rts_0, sysfs_1, sysfs_0};
  instance.trx_control =
      controls[line.word({"addc", "rts", "rts_1", "rts_0", "sysfs_1", "sysfs_0"})];
}

void read_log_key(const Assignment& line, Instance& /*instance*/) {
  line.remark("not carried over; rtugate logs to stderr, and so under systemd to the journal");
}

using KeyReader = void (*)(const Assignment&, Instance&);

/// The keys and limits of mbusd's cfg.c and conn.h.
const std::map<std::string_view, KeyReader> key_readers{
    {"device", read_device},
    {"speed", [](auto& line, auto& to) { to.wire.baud = line.whole_number(min_baud, max_baud); }},
    {"mode", read_mode},
    {"address", read_address},
    {"port", [](auto& line,
                auto& to) { to.listen.port = static_cast<std::uint16_t>(line.number(1, 65535)); }},
    {"maxconn", [](auto& line, auto& to) { to.maxconn = line.number(1, 128); }},
    {"retries", [](auto& line, auto& to) { to.retries = line.number(0, 15); }},
    {"pause", [](auto& line, auto& to) { to.pause_ms = line.number(1, 10'000); }},
    {"wait", [](auto& line, auto& to) { to.wait_ms = line.number(1, 10'000); }},
    {"timeout", [](auto& line, auto& to) { to.timeout_s = line.number(0, 1000); }},
    {"replyonbroadcast", [](auto& line, auto& to) { to.reply_on_broadcast = line.yes_or_no(); }},
    {"enable_rs485", [](auto& line, auto& to) { to.enable_rs485 = line.yes_or_no(); }},
    {"trx_control", read_trx_control},
    {"trx_sysfile", [](auto& line, auto& to) { to.trx_sysfile = line.text(); }},
    {"loglevel", read_log_key},
    {"logfile", read_log_key},
};

void apply(const Assignment& line, Instance& instance) {
  if (const auto reader = key_readers.find(line.key()); reader != key_readers.end()) {
    return reader->second(line, instance);
  }
  std::vector<std::string_view> keys;
  keys.reserve(key_readers.size());
  for (const auto& [key, reader] : key_readers) keys.push_back(key);
  line.fail("mbusd has no such key" + alternatives(line.key(), keys));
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
void settle_device(Instance& instance, bool is_named, std::vector<std::string>& remarks) {
  const auto remark = [&](const std::string& text) {
    remarks.push_back(fmt::format("{}: {}", instance.file, text));
  };
  const std::string stem = std::filesystem::path(instance.file).stem();
  if (!stem.starts_with("mbusd-")) {
    if (!is_named) remark("it names no device, so the port is mbusd's default, " + instance.device);
    return;
  }
  const std::string name = stem.substr(stem.find('-') + 1);
  const std::string by_name = device_of_service(name);
  if (instance.device == by_name) return;
  std::error_code missing;
  const bool is_a_port = name.starts_with("tty") || name.starts_with("serial") ||
                         std::filesystem::is_character_file(by_name, missing);
  if (is_a_port && instance.device.starts_with("/dev/tty")) instance.device = by_name;
  remark(fmt::format(R"(the service mbusd@{} would use {}, whatever the file says. The port is )"
                     R"(taken to be {}; if it is not, correct "serial")",
                     name, by_name, instance.device));
}

}  // namespace

Expected<Instance> read_instance(const std::string& path, std::vector<std::string>& remarks) {
  const auto bytes = read_file(path);
  const auto text = bytes ? decode_text(*bytes) : bytes.problem();
  if (!text) return Problem{fmt::format("{}: {}", path, text.problem().message)};

  Instance instance{.file = path};
  std::map<std::string, int> lines_by_key;
  std::istringstream stream(with_plain_spaces(*text));
  int number = 0;
  for (std::string whole; std::getline(stream, whole);) {
    ++number;
    const std::string_view content = trimmed(whole);
    if (content.empty() || content.starts_with('#')) continue;
    try {
      const Assignment line(fmt::format("{}: line {}", path, number), content, remarks);
      apply(line, instance);
      if (const int before = std::exchange(lines_by_key[line.key()], number)) {
        line.remark(fmt::format("as in mbusd, this replaces line {}", before));
      }
    } catch (const BadConfiguration& error) {
      return Problem{error.what()};
    }
  }
  settle_device(instance, lines_by_key.contains("device"), remarks);
  return instance;
}

}  // namespace rtugate::mbusd
