#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "common/base/expected.hpp"
#include "common/modbus/wire.hpp"

// The terminal settings that libserialport leaves out, or cannot make.
namespace rtugate {

struct RawMode {
  /// Those with a parity or framing error. Else they pass as they were received.
  bool zeroes_bad_bytes;
  bool hangs_up_on_close;
};

/// Lets every good byte pass unchanged.
std::optional<Problem> make_raw(int descriptor, RawMode mode);

/// A terminal that is fresh, or that a program has set so, sends back all that it receives.
void stop_echo(int descriptor);

/// For a port that libserialport cannot take. A pseudo-terminal keeps 8 bits and no parity.
std::optional<Problem> set_terminal_wire(int descriptor, const Wire& wire);

/// Drivers report success for settings that they did not apply.
std::optional<Problem> verify_wire(int descriptor, const Wire& wanted);

/// All of them, to compare. They are zero if they cannot be read.
using TerminalSettings = std::array<std::byte, 64>;
TerminalSettings settings_of(int descriptor);

void discard_buffers(int descriptor);

}  // namespace rtugate
