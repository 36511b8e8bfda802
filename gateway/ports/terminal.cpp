#include "gateway/ports/terminal.hpp"

// The kernel's own termios2, since only that tells a rate as a number.
#include <asm/termbits.h>
#include <fmt/core.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "common/base/descriptor.hpp"

namespace rtugate {
namespace {

template <typename Change>
std::optional<Problem> change_settings(int descriptor, Change change) {
  termios2 settings{};
  if (::ioctl(descriptor, TCGETS2, &settings) != 0) return Problem{error_text()};
  change(settings);
  if (::ioctl(descriptor, TCSETS2, &settings) != 0) return Problem{error_text()};
  return std::nullopt;
}

/// Programs that use plain termios see a rate only by its code.
tcflag_t code_of(int baud) {
  constexpr std::array<std::pair<int, tcflag_t>, 13> codes{{{300, B300},
                                                            {600, B600},
                                                            {1200, B1200},
                                                            {2400, B2400},
                                                            {4800, B4800},
                                                            {9600, B9600},
                                                            {19200, B19200},
                                                            {38400, B38400},
                                                            {57600, B57600},
                                                            {115200, B115200},
                                                            {230400, B230400},
                                                            {460800, B460800},
                                                            {921600, B921600}}};
  const auto* found = std::ranges::find(codes, baud, &std::pair<int, tcflag_t>::first);
  return found == codes.end() ? BOTHER : found->second;
}

}  // namespace

std::optional<Problem> make_raw(int descriptor, RawMode mode) {
  return change_settings(descriptor, [&](termios2& settings) {
    settings.c_iflag = IGNBRK | (mode.zeroes_bad_bytes ? INPCK : 0);
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag &= ~(CRTSCTS | CMSPAR | HUPCL);
    settings.c_cflag |= CLOCAL | CREAD | (mode.hangs_up_on_close ? HUPCL : 0);
    settings.c_cc[VMIN] = 1;  // with 0, an empty read looks like the end of the file
    settings.c_cc[VTIME] = 0;
  });
}

void stop_echo(int descriptor) {
  termios2 settings{};
  if (::ioctl(descriptor, TCGETS2, &settings) != 0 || (settings.c_lflag & ECHO) == 0) return;
  settings.c_lflag &= ~ECHO;
  ::ioctl(descriptor, TCSETS2, &settings);
}

std::optional<Problem> set_terminal_wire(int descriptor, const Wire& wire) {
  return change_settings(descriptor, [&](termios2& settings) {
    settings.c_cflag &= ~(CBAUD | CIBAUD | CSIZE | PARENB | PARODD | CSTOPB);
    settings.c_cflag |= code_of(wire.baud) | (wire.format.data_bits == 7 ? CS7 : CS8);
    if (wire.format.parity != Parity::none) settings.c_cflag |= PARENB;
    if (wire.format.parity == Parity::odd) settings.c_cflag |= PARODD;
    if (wire.format.stop_bits == 2) settings.c_cflag |= CSTOPB;
    settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(wire.baud);
  });
}

std::optional<Problem> verify_wire(int descriptor, const Wire& wanted) {
  termios2 settings{};
  if (::ioctl(descriptor, TCGETS2, &settings) != 0) return Problem{error_text()};
  const tcflag_t flags = settings.c_cflag;
  const Parity parity = (flags & PARODD) != 0 ? Parity::odd : Parity::even;
  const Wire found{static_cast<int>(settings.c_ospeed),
                   {5 + static_cast<int>((flags & CSIZE) / CS6),
                    (flags & PARENB) != 0 ? parity : Parity::none, (flags & CSTOPB) != 0 ? 2 : 1}};
  // A divisor seldom gives the rate exactly, and receivers tolerate 2% (SER 3.2).
  if (found.format == wanted.format && std::abs(found.baud - wanted.baud) <= wanted.baud / 50) {
    return std::nullopt;
  }
  return Problem{fmt::format("the driver applied {} instead; choose settings that the port has",
                             to_string(found))};
}

TerminalSettings settings_of(int descriptor) {
  TerminalSettings settings{};
  static_assert(sizeof(termios2) <= sizeof settings);
  ::ioctl(descriptor, TCGETS2, settings.data());
  return settings;
}

void discard_buffers(int descriptor) { ::ioctl(descriptor, TCFLSH, TCIOFLUSH); }

}  // namespace rtugate
