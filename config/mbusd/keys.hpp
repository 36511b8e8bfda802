#pragma once

#include <string_view>

#include "config/mbusd/instance.hpp"
#include "config/mbusd/setting.hpp"

namespace rtugate::mbusd {

/// Sets a key of mbusd's file, which is also what each flag comes down to. It takes what mbusd
/// would refuse, if the meaning is plain.
void set_key(std::string_view key, const Setting& setting, Instance& instance);

}  // namespace rtugate::mbusd
