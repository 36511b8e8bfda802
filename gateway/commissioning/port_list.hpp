#pragma once

#include <string>

#include "common/base/expected.hpp"

namespace rtugate {

/// This machine's serial ports, each with its stable names, its USB details and who has it open.
/// Empty if there are none. It opens the built-in UARTs for a moment, to see which of them exist.
Expected<std::string> list_ports();

}  // namespace rtugate
