#pragma once

#include <map>
#include <string>
#include <string_view>

#include "config/settings.hpp"

namespace rtugate::mbusd {

/// One mbusd process. The defaults are those of mbusd 0.5.2.
struct Instance {
  enum class TrxControl { addc, rts_1, rts_0, sysfs_1, sysfs_0 };

  /// What remarks call it: its file, its section or its command line.
  std::string origin;
  /// Where each key was last set.
  std::map<std::string_view, std::string> places;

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
};

}  // namespace rtugate::mbusd
