#include "config/mbusd/openwrt.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/json_document.hpp"
#include "config/mbusd/flags.hpp"
#include "config/mbusd/uci.hpp"
#include "config/words.hpp"

namespace rtugate::mbusd {
namespace {

/// The options that the init script hands to a flag as they are.
const std::map<std::string_view, char> flags_of_options{
    {"device", 'p'},  {"speed", 's'},       {"port", 'P'},     {"max_connections", 'C'},
    {"timeout", 'T'}, {"rtu_retries", 'N'}, {"rtu_wait", 'W'}, {"loglevel", 'v'}};

const std::vector<std::string_view> other_options{"enabled", "databits", "parity", "stopbits",
                                                  "rts"};

/// The script has no defaults for these, and passes their flags even without a value.
const std::vector<std::string> needed_options{"device", "speed", "databits", "parity", "stopbits"};

bool is_on(const UciSection& section, const std::string& name, bool otherwise) {
  const auto option = section.options.find(name);
  if (option == section.options.end()) return otherwise;
  const std::size_t index = option->second.word(
      {"0", "1", "off", "on", "no", "yes", "false", "true", "disabled", "enabled"});
  return index % 2 == 1;
}

/// The script joins three options for -m.
std::string mode_of(const UciSection& section) {
  const auto part = [&](const std::string& name, const std::vector<std::string_view>& words) {
    const auto option = section.options.find(name);
    return words[option == section.options.end() ? 0 : option->second.word(words)];
  };
  const std::string_view parity = part("parity", {"n", "e", "o", "0"});
  return fmt::format("{}{}{}", part("databits", {"8"}), parity == "0" ? "n" : parity,
                     part("stopbits", {"1", "2"}));
}

void remark_if_unknown(std::string_view name, const Setting& option) {
  std::vector<std::string_view> known = other_options;
  for (const auto& passed : flags_of_options) known.push_back(passed.first);
  if (std::ranges::count(known, name) > 0) return;
  option.remark("OpenWrt ignores this option" + alternatives(name, known));
}

void remark_if_incomplete(const UciSection& section) {
  std::vector<std::string> missing = needed_options;
  std::erase_if(missing, [&](const std::string& name) { return section.options.contains(name); });
  if (missing.empty()) return;
  section.heading.remark(fmt::format(
      "OpenWrt cannot run this without {}; mbusd's defaults are taken", fmt::join(missing, ", ")));
}

Instance instance_of(const UciSection& section) {
  const Setting& heading = section.heading;
  Instance instance{.origin = fmt::format("{}: {}", heading.source, heading.place)};
  for (const auto& [name, option] : section.options) {
    const auto flag = flags_of_options.find(name);
    if (flag != flags_of_options.end()) set_flag(flag->second, option, instance);
    remark_if_unknown(name, option);
  }
  set_flag('m', heading.with(mode_of(section)), instance);
  if (is_on(section, "rts", false)) set_flag('t', heading, instance);
  remark_if_incomplete(section);
  return instance;
}

}  // namespace

std::vector<Instance> read_openwrt(const File& file, Remarks& remarks) {
  std::vector<Instance> instances;
  for (const UciSection& section : read_uci(file, remarks)) {
    if (section.heading.value != "mbusd") {
      section.heading.remark(R"(left out, since its type is not "mbusd")");
    } else if (!is_on(section, "enabled", true)) {
      section.heading.remark("left out, since it is disabled");
    } else {
      instances.push_back(instance_of(section));
    }
  }
  if (instances.empty()) {
    throw BadConfiguration(
        file.path + R"(: no section "config mbusd" is enabled; set "option enabled 1" in one)");
  }
  return instances;
}

}  // namespace rtugate::mbusd
