#include "config/load.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "config/sections.hpp"
#include "config/text_file.hpp"
#include "config/words.hpp"

namespace rtugate {
namespace {

std::vector<RouteSettings> all_units_to(const LineSettings& line) {
  return {{.units = {1, 255}, .lines = {line.name}}};
}

/// The addresses on the line that some unit of some listener lands on.
Ranges routed_addresses(const LineSettings& line, const std::vector<ListenerSettings>& listeners) {
  Ranges addresses;
  for (const ListenerSettings& listener : listeners) {
    for (const RouteSettings& route : listener.routes) {
      if (std::ranges::count(route.lines, line.name) == 0) continue;
      for (const auto [first, last] : route.units.intervals()) {
        addresses.add(first + route.offset, last + route.offset);
      }
    }
  }
  return addresses;
}

class Reader {
 public:
  Reader(const Node& root, const std::string& path)
      : top_(root, {"listeners", "http", "lines", "routes", "masters", "audit_log", "state_dir",
                    "$schema"}),
        loading_{std::filesystem::path(path).parent_path()} {}

  Configuration read() {
    settings_.lines = read_lines(top_.required("lines"), loading_);
    settings_.mapped_devices = loading_.mapped_devices;
    if (settings_.lines.empty()) {
      loading_.warnings.emplace_back("lines: there are none, so every request gets exception 0x0A");
    }
    if (auto n = top_["routes"]) routes_ = read_routes(*n, settings_.lines);
    if (auto n = top_["listeners"]) {
      for (const Node& entry : n->list(1, 256)) {
        settings_.listeners.push_back(
            read_listener(entry, settings_, [this] { return shared_routes(); }, loading_));
      }
    } else {
      settings_.listeners.push_back({.routes = shared_routes()});
    }
    read_http();
    if (auto n = top_["masters"])
      settings_.masters = read_masters(*n, settings_.listeners, loading_);
    if (auto n = top_["audit_log"]) settings_.audit_log = read_path(*n, loading_);
    if (auto n = top_["state_dir"]) settings_.state_dir = read_path(*n, loading_);
    warn_of_what_has_no_effect();
    return {settings_, loading_.warnings};
  }

 private:
  std::vector<RouteSettings> shared_routes() const {
    if (routes_) return *routes_;
    if (settings_.lines.empty()) return {};
    if (settings_.lines.size() == 1) return all_units_to(settings_.lines[0]);
    top_.fail(R"(several lines need "routes", such as [{"units": "1-10", "line": "NAME"}])");
  }

  void read_http() {
    const auto node = top_["http"];
    if (node && node->is_boolean() && !node->boolean()) return settings_.http.reset();
    HttpSettings http;
    if (node && !node->is_boolean()) {
      const Object object(*node, {"listen", "inspect_from", "allowed_hosts"});
      if (auto n = object["listen"]) http.listen = read_listen(*n);
      if (auto n = object["inspect_from"]) http.inspect_from = read_networks(*n);
      if (auto n = object["allowed_hosts"]) {
        for (const Node& host : n->one_or_more(64)) http.allowed_hosts.push_back(read_host(host));
      }
    }
    if (is_taken(http.listen)) {
      top_.fail(fmt::format("a listener has the HTTP port {}; choose another for http.listen",
                            http.listen.port));
    }
    settings_.http = http;
  }

  static std::string read_host(const Node& node) {
    std::string host = lower_case(node.text(253));
    if (!parse_endpoint(host + ":1")) node.fail("expected a host name, without scheme or port");
    return host;
  }

  bool is_taken(const Endpoint& endpoint) const {
    return std::ranges::any_of(settings_.listeners, [&](const auto& other) {
      return !other.port && collide(other.listen, endpoint);
    });
  }

  void warn_of_what_has_no_effect() {
    for (const LineSettings& line : settings_.lines) {
      const Ranges routed = routed_addresses(line, settings_.listeners);
      const bool has_map =
          std::ranges::count(settings_.mapped_devices, line.name, &MappedDevice::line) > 0;
      if (routed == Ranges() && !has_map) {
        loading_.warnings.push_back(fmt::format(R"(lines: no route leads to "{}")", line.name));
      }
      warn_of_unreached_devices(line, routed);
    }
    const bool has_tls = std::ranges::any_of(
        settings_.listeners, [](const auto& listener) { return listener.tls.has_value(); });
    for (const MasterRule& rule : settings_.masters) {
      if (!rule.role || has_tls) continue;
      loading_.warnings.push_back(fmt::format(
          R"(masters: "{}" never applies, since a role needs a listener with "tls")", rule.name));
    }
  }

  void warn_of_unreached_devices(const LineSettings& line, const Ranges& routed) {
    // Devices that are only overheard, only get broadcasts, or have a map, need no unit.
    if (line.listen_only || (line.broadcast && routed == Ranges(0, 0))) return;
    std::vector<std::string> unreached;
    int first = 0;
    for (const auto& [address, device] : line.devices) {
      const auto is_it = [&, at = address](const MappedDevice& one) {
        return one.line == line.name && one.address == at;
      };
      if (routed.contains(number(address)) || std::ranges::any_of(settings_.mapped_devices, is_it))
        continue;
      if (unreached.empty()) first = number(address);
      unreached.push_back(fmt::format("address {}", number(address)) +
                          (device.name.empty() ? "" : fmt::format(R"( ("{}"))", device.name)));
    }
    if (unreached.empty()) return;
    loading_.warnings.push_back(fmt::format(
        R"(lines: on "{0}", no route reaches {1}; correct the routes, or add one with a free )"
        R"(unit, as in {{"units": UNIT, "line": "{0}", "address": {2}}})",
        line.name, fmt::join(unreached, ", "), first));
  }

  Object top_;
  Loading loading_;
  Settings settings_;
  std::optional<std::vector<RouteSettings>> routes_;
};

std::string text_of(const nlohmann::ordered_json& file) {
  return file.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

}  // namespace

Expected<Configuration> load_configuration(const std::string& path) {
  const auto content = read_file(path);
  if (!content) return in_file(path, content.problem().message);
  return parse_configuration(*content, path);
}

Expected<Configuration> parse_configuration(std::string_view content, const std::string& path) {
  const auto text = decode_text(content);
  if (!text) return in_file(path, text.problem().message);
  Configuration configuration;
  try {
    read_json(*text, [&](const Node& root) { configuration = Reader(root, path).read(); });
  } catch (const BadConfiguration& error) {
    return in_file(path, error.what());
  }
  configuration.text =
      text_of(nlohmann::ordered_json::parse(*text, nullptr, true, /*ignore_comments=*/true));
  for (std::string& warning : configuration.warnings) warning = in_file(path, warning).message;
  return configuration;
}

Problem bad_flag(std::string_view flag, std::string_view value, std::string_view complaint) {
  return {fmt::format("{} {}: {}", flag, shortened(value), complaint)};
}

Expected<int> baud_from_flag(std::string_view text) {
  if (const auto baud = parse_integer(text, min_baud, max_baud)) return *baud;
  return bad_flag("--baud", text,
                  fmt::format("expected a number from {} to {}", min_baud, max_baud));
}

Expected<CharacterFormat> format_from_flag(std::string_view text) {
  if (const auto format = parse_format(text); format && format->data_bits == 8) return *format;
  return bad_flag("--format", text,
                  "expected 8 data bits, parity N, E or O, and 1 or 2 stop bits, as in 8E1");
}

Expected<std::uint16_t> register_from_flag(std::string_view flag, std::string_view text) {
  const bool is_hex = text.starts_with("0x") || text.starts_with("0X");
  const char* const last = text.data() + text.size();
  std::uint16_t address = 0;
  const auto [end, error] =
      std::from_chars(text.data() + (is_hex ? 2 : 0), last, address, is_hex ? 16 : 10);
  if (error == std::errc{} && end == last) return address;
  return bad_flag(flag, text, "expected an address from 0 to 65535, or from 0x0 to 0xFFFF");
}

Expected<Configuration> configuration_from(const RunFlags& flags) {
  if (flags.serial.empty()) return Problem{"--serial: expected a path such as /dev/ttyUSB0"};
  LineSettings line{.name = "serial", .transport = Transport::serial(flags.serial)};
  ListenerSettings listener{.routes = all_units_to(line)};
  HttpSettings http;
  if (flags.baud) {
    const auto baud = baud_from_flag(*flags.baud);
    if (!baud) return baud.problem();
    line.defaults.wire.baud = *baud;
  }
  if (flags.format) {
    const auto format = format_from_flag(*flags.format);
    if (!format) return format.problem();
    line.defaults.wire.format = *format;
  }
  if (flags.listen) {
    const auto endpoint = parse_listen(*flags.listen);
    if (!endpoint) return bad_flag("--listen", *flags.listen, endpoint.problem().message);
    listener.listen = *endpoint;
    listener.name = to_string(*endpoint);
  }
  if (flags.http) {
    const auto endpoint = parse_listen(*flags.http);
    if (!endpoint) return bad_flag("--http", *flags.http, endpoint.problem().message);
    http.listen = *endpoint;
  }
  if (collide(listener.listen, http.listen)) return Problem{"--listen and --http need two ports"};
  const nlohmann::ordered_json file{{"lines",
                                     {{{"name", line.name},
                                       {"serial", line.transport.path},
                                       {"baud", line.defaults.wire.baud},
                                       {"format", to_string(line.defaults.wire.format)}}}},
                                    {"listeners", {{{"listen", to_string(listener.listen)}}}},
                                    {"http", {{"listen", to_string(http.listen)}}}};
  return Configuration{{.listeners = {listener}, .http = http, .lines = {line}}, {}, text_of(file)};
}

}  // namespace rtugate
