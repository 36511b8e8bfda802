#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "config/json_document.hpp"
#include "config/load.hpp"

// The readers of a file's sections, and the kinds of value that several of them have.
namespace rtugate {

using Keys = std::vector<std::string_view>;

/// What a reader needs besides its node.
struct Loading {
  /// Where relative paths start.
  std::filesystem::path folder;
  std::vector<std::string> warnings;
  std::vector<MappedDevice> mapped_devices;
};

std::vector<LineSettings> read_lines(const Node& node, Loading& loading);
/// `own` and the keys that stand on a line or on one of its devices.
Keys with_device_keys(Keys own);
void read_device_keys(const Object& object, const LineSettings& line, DeviceSettings& device,
                      Loading& loading);
void read_devices(const Node& node, LineSettings& line, Loading& loading);
std::vector<RouteSettings> read_routes(const Node& node, const std::vector<LineSettings>& lines);
ListenerSettings read_listener(const Node& node, const Settings& so_far,
                               const std::function<std::vector<RouteSettings>()>& shared_routes,
                               const Loading& loading);
std::vector<MasterRule> read_masters(const Node& node,
                                     const std::vector<ListenerSettings>& listeners,
                                     Loading& loading);

// What a line and a serial listener have in common.
void read_framing(const Object& object, bool is_serial, LineSettings& line);
void read_wire(const Object& object, Framing framing, Wire& wire);
DirectionSettings read_direction(const Node& node);
Echo read_echo(const Node& node);
Lengths read_lengths(const Object& object, Framing framing);
/// The same for two that share a port.
std::string port_key(const LineSettings& line);

Duration read_milliseconds(const Node& node, double lowest, double highest);
Ranges read_ranges(const Node& node, int highest);
Networks read_networks(const Node& node);
Endpoint read_endpoint(const Node& node);
Endpoint read_listen(const Node& node);
std::string read_path(const Node& node, const Loading& loading);

/// Takes the words in the order of the enumeration's values.
template <typename Enum>
Enum read_word(const Node& node, const std::vector<std::string_view>& words) {
  return static_cast<Enum>(node.word(words));
}

}  // namespace rtugate
