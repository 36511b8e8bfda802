#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "config/network_address.hpp"

namespace rtugate {

/// What carries the bytes of a line or of a serial listener.
struct Transport {
  enum class Kind { serial, pty, tcp, udp };

  static Transport serial(std::string path) { return {Kind::serial, std::move(path)}; }
  static Transport tcp(Endpoint far_end) { return {Kind::tcp, "", std::move(far_end)}; }
  static Transport udp(Endpoint far_end) { return {Kind::udp, "", std::move(far_end)}; }

  Kind kind = Kind::serial;
  /// Of a port on this machine.
  std::string path;
  /// Of a remote one: a serial server or a Modbus TCP device.
  Endpoint far_end;

  bool is_remote() const { return kind == Kind::tcp || kind == Kind::udp; }
  /// Its far end can close them, and is then dialled again.
  bool has_connections() const { return kind == Kind::tcp; }
  /// Each stands alone, and may be lost, late or doubled.
  bool has_datagrams() const { return kind == Kind::udp; }
  /// The gateway makes the port itself, and links it at the path.
  bool is_virtual() const { return kind == Kind::pty; }

  /// As in a file.
  std::string_view key() const {
    return std::array{"serial", "pty", "tcp", "udp"}[static_cast<std::size_t>(kind)];
  }
  /// "/dev/ttyUSB0", "192.0.2.7:502" or "192.0.2.7:502/udp".
  std::string name() const {
    return is_remote() ? to_string(far_end) + (has_datagrams() ? "/udp" : "") : path;
  }

  bool operator==(const Transport&) const = default;
};

}  // namespace rtugate
