#pragma once

#include <string>

#include "common/base/bytes.hpp"

namespace rtugate {

/// "read 10 holding registers from 100".
std::string describe_request(Bytes pdu);

}  // namespace rtugate
