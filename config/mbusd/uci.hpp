#pragma once

#include <map>
#include <string>
#include <vector>

#include "config/mbusd/file.hpp"
#include "config/mbusd/setting.hpp"

// The syntax of OpenWrt's configuration files.
namespace rtugate::mbusd {

struct UciSection {
  /// Its line `config TYPE [NAME]`, with the type for a value.
  Setting heading;
  std::string name;
  std::map<std::string, Setting> options;
};

bool is_uci(const File& file);

std::vector<UciSection> read_uci(const File& file, Remarks& remarks);

}  // namespace rtugate::mbusd
