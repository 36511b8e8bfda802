#pragma once

#include <vector>

#include "config/mbusd/file.hpp"
#include "config/mbusd/instance.hpp"
#include "config/mbusd/setting.hpp"

namespace rtugate::mbusd {

/// The instances that OpenWrt's init script starts for /etc/config/mbusd.
std::vector<Instance> read_openwrt(const File& file, Remarks& remarks);

}  // namespace rtugate::mbusd
