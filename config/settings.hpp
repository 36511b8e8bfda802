#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "common/modbus/wire.hpp"
#include "config/network_address.hpp"
#include "config/ranges.hpp"
#include "config/transport.hpp"

// Everything that can be configured, with its default. docs/configuration.md explains each key.
namespace rtugate {

inline constexpr int min_baud = 50;
inline constexpr int max_baud = 12'000'000;
inline constexpr std::size_t max_name_bytes = 100;

enum class ShareReads { off, same, adjacent };

/// What a device's own pace may make of its `response_timeout`.
enum class TimeoutRule { stretches, fixed, stretches_and_shrinks };

enum class Acknowledgements { strict, lenient };

/// Which addresses a device's replies may carry besides its own.
struct ReplyAddress {
  std::optional<Address> other;
  bool is_any = false;

  bool allows(Address carried) const { return is_any || carried == other; }
  bool operator==(const ReplyAddress&) const = default;
};

struct DeviceSettings {
  std::string name;
  Wire wire;
  Duration response_timeout = 500ms;
  TimeoutRule timeout_rule = TimeoutRule::stretches;
  std::optional<Duration> late_reply_window;
  std::optional<Duration> frame_silence;
  std::optional<Duration> gap;
  Duration min_interval{};
  int error_retries = 1;
  int timeout_retries = 0;
  bool retry_writes = false;
  bool swapped_crc = false;
  ReplyAddress reply_address;
  Acknowledgements acknowledgements = Acknowledgements::strict;
  int offline_after = 3;
  /// Nothing where it follows `error_retries`.
  std::optional<bool> markers;
  ShareReads share_reads = ShareReads::off;
  Duration cache{};
  bool read_ahead = false;
  int max_hole = 0;
  bool refresh = false;

  /// Whether the gateway may send markers and probes of its own.
  bool has_markers() const { return markers.value_or(error_retries > 0); }
  Duration effective_late_reply_window() const {
    return late_reply_window.value_or(std::max<Duration>(1500ms, response_timeout));
  }
  Duration effective_frame_silence() const {
    return std::max(frame_silence.value_or(25ms), wire.t35());
  }
  /// A refresh restarts the interval, for which a master would then have to wait.
  bool is_refreshed() const { return refresh && min_interval <= 100ms; }
  Duration effective_gap() const {
    return std::max(gap.value_or(wire.t35()), wire.three_and_a_half_characters());
  }

  bool operator==(const DeviceSettings&) const = default;
};

/// Who switches an RS-485 transceiver between sending and receiving.
struct DirectionSettings {
  enum class Control { automatic, kernel, rts, gpio };
  enum class Polarity { high, low };

  Control control = Control::automatic;
  /// The signal's state while sending. These three are empty where the kernel's mode decides.
  std::optional<Polarity> polarity;
  std::optional<Duration> delay_before;
  std::optional<Duration> delay_after;
  std::string gpio_chip;
  unsigned gpio_line = 0;

  Duration delays() const { return delay_before.value_or(0s) + delay_after.value_or(0s); }

  bool operator==(const DirectionSettings&) const = default;
};

/// As in a file.
constexpr std::string_view word_for(DirectionSettings::Control control) {
  return std::array{"auto", "kernel", "rts", "gpio"}[static_cast<std::size_t>(control)];
}
constexpr std::string_view word_for(DirectionSettings::Polarity polarity) {
  return polarity == DirectionSettings::Polarity::high ? "high" : "low";
}

enum class Echo { automatic, yes, no };

enum class TransactionIds { checked, ignored };
/// What becomes of the length in an MBAP header, where the PDU shows its own.
enum class Lengths { checked, ignored };
enum class OverheardWrites { forget, apply };

struct LineSettings {
  std::string name;
  Transport transport;
  Framing framing = Framing::rtu;
  TransactionIds transaction_ids = TransactionIds::checked;
  Lengths lengths = Lengths::checked;
  DirectionSettings direction;
  Echo echo = Echo::automatic;
  bool listen_only = false;
  OverheardWrites overheard_writes = OverheardWrites::forget;
  Duration queue_timeout = 3000ms;
  std::size_t max_queue = 1024;
  /// Never true with MBAP framing.
  bool broadcast = true;
  Duration broadcast_pause = 100ms;
  Duration pause_after_timeout{};
  Duration connect_timeout = 3000ms;
  Duration pause_after_connect{};
  /// For every address that `devices` does not list.
  DeviceSettings defaults;
  /// Each is complete: what an entry leaves out has been filled in from the line.
  std::map<Address, DeviceSettings> devices;

  const DeviceSettings& device(Address address) const {
    const auto found = devices.find(address);
    return found == devices.end() ? defaults : found->second;
  }
  template <typename Holds>
  bool any_device(Holds holds) const {
    return holds(defaults) ||
           std::ranges::any_of(devices, [&](const auto& entry) { return holds(entry.second); });
  }
  /// Whether a master's request to address 0 is a broadcast, and no read of overheard ones.
  bool takes_broadcasts() const { return broadcast && overheard_writes == OverheardWrites::forget; }

  bool replies_name_their_request() const {
    return framing == Framing::mbap && transaction_ids == TransactionIds::checked;
  }

  bool operator==(const LineSettings&) const = default;
};

/// A device whose values are exported. Its line knows nothing of that.
struct MappedDevice {
  std::string name;
  std::string line;
  Address address;
  /// The file.
  std::string map;
  /// Names and groups. Empty for all that can only be read.
  std::vector<std::string> values;
};

struct RouteSettings {
  Ranges units;
  /// Several only for a broadcast.
  std::vector<std::string> lines;
  /// Added to the unit to give the address.
  int offset = 0;
  bool broadcast_reply = true;
};

struct TlsSettings {
  std::string certificate;
  std::string key;
  std::string client_ca;
  /// Empty for none.
  std::string crl;
};

struct ListenerSettings {
  std::string name = ":502";
  /// Of no account where `port` is set.
  Endpoint listen{"", 502};
  /// For a serial master: the port, described as a line's is.
  std::optional<LineSettings> port;
  /// Its own table, or a copy of the top-level one.
  std::vector<RouteSettings> routes;
  std::size_t max_connections = 1024;
  /// Zero for never.
  Duration idle_timeout{};
  Framing framing = Framing::mbap;
  Lengths lengths = Lengths::checked;
  std::optional<TlsSettings> tls;

  bool has_virtual_port() const { return port && port->transport.is_virtual(); }
};

struct HttpSettings {
  Endpoint listen{"", 9502};
  Networks inspect_from = loopback_networks();
  /// Names, besides addresses and "localhost", under which the page and /api/ may be asked for.
  std::vector<std::string> allowed_hosts;
};

enum class Priority { low, normal, high };
enum class Access { read, read_write };
enum class OnFailure { exception, silence, busy };

/// What a "read" master may still write.
struct WriteWindow {
  Ranges units{0, 255};
  Ranges registers;
  Ranges coils;
};

struct MasterRule {
  std::string name = "everyone";
  std::optional<std::string> listener;
  std::optional<Networks> from;
  std::optional<std::string> role;
  Priority priority = Priority::normal;
  std::optional<Duration> answer_within;
  OnFailure on_failure = OnFailure::exception;
  Access access = Access::read_write;
  Ranges units{0, 255};
  std::vector<WriteWindow> writable;

  bool applies_at(std::string_view listener_name) const {
    return !listener || *listener == listener_name;
  }
  bool takes_serial_master(std::string_view listener_name) const {
    return applies_at(listener_name) && !from && !role;
  }
};

/// Of the gateway's own master, which reads the mapped devices.
inline MasterRule values_rule() {
  return {.name = "values", .priority = Priority::low, .access = Access::read};
}

struct Settings {
  std::vector<ListenerSettings> listeners;
  std::optional<HttpSettings> http = HttpSettings{};
  std::vector<LineSettings> lines;
  std::vector<MappedDevice> mapped_devices;
  std::vector<MasterRule> masters{MasterRule{}};
  /// The file that records each write; empty for none.
  std::string audit_log;
  /// The folder that keeps events and captures; empty for none.
  std::string state_dir;
};

}  // namespace rtugate
