#pragma once

#include <map>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include "config/settings.hpp"

namespace rtugate::mbusd {

/// One mbusd process. The defaults are those of mbusd 0.5.2.
struct Instance {
  enum class TrxControl { addc, rts_1, rts_0, sysfs_1, sysfs_0 };

  /// What remarks call it: its file, its section or its command line.
  std::string origin;
  /// It stems from a file in mbusd's own form, and its flags are not known.
  bool is_plain_file = false;
  /// Where each key was last set: the source, and the place in it.
  std::map<std::string_view, std::pair<std::string, std::string>> places;

  std::string device = "/dev/ttyS0";
  Wire wire{19200, {8, Parity::none, 1}};
  Endpoint listen{"0.0.0.0", 502};
  int maxconn = 32;
  int retries = 3;
  int pause_ms = 100;
  int wait_ms = 500;
  int timeout_s = 60;
  bool reply_on_broadcast = false;
  bool enable_rs485 = false;
  TrxControl trx_control = TrxControl::addc;
  std::string trx_sysfile;

  /// All that keys can set, for comparing.
  auto values() const {
    return std::tie(device, wire.baud, wire.format, listen, maxconn, retries, pause_ms, wait_ms,
                    timeout_s, reply_on_broadcast, enable_rs485, trx_control, trx_sysfile);
  }
};

}  // namespace rtugate::mbusd
