#pragma once

#include <optional>
#include <string>

namespace rtugate {

/// What to tell the operator if the path lies in a folder that systemd's PrivateTmp has replaced.
std::optional<std::string> private_tmp_hint(const std::string& path);

}  // namespace rtugate
