#pragma once

#include <string>
#include <vector>

#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate::mbusd {

/// One mbusd process, as its file sets it up. The defaults are those of mbusd 0.5.2.
struct Instance {
  enum class TrxControl { addc, rts_1, rts_0, sysfs_1, sysfs_0 };

  std::string file;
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

/// Reads a file as mbusd would. Where that is not what its writer probably meant, it adds a remark.
/// It also takes what mbusd would refuse, if the meaning is plain.
Expected<Instance> read_instance(const std::string& path, std::vector<std::string>& remarks);

}  // namespace rtugate::mbusd
