#pragma once

#include <string>

#include "common/modbus/functions.hpp"

namespace rtugate {

/// "2 holding registers from 10".
std::string describe_block(const Block& block);
/// "read 10 holding registers from 100".
std::string describe_request(Bytes pdu);
/// "exception 02, illegal data address".
std::string describe_exception(std::uint8_t code);

}  // namespace rtugate
