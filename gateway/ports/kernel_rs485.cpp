#include "gateway/ports/kernel_rs485.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>

#include <vector>

#include "common/base/descriptor.hpp"

namespace rtugate {
namespace {

constexpr std::uint32_t polarity_flags = SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;

std::uint32_t flag_of(DirectionSettings::Polarity polarity) {
  return polarity == DirectionSettings::Polarity::high ? SER_RS485_RTS_ON_SEND
                                                       : SER_RS485_RTS_AFTER_SEND;
}

std::uint32_t whole_milliseconds(Duration duration) {
  return static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(duration).count());
}

Problem no_rs485_mode(std::string_view detail) {
  return {fmt::format(
      R"(its driver has no RS-485 mode ({}); set direction.control to "auto", "rts" or "gpio")",
      detail)};
}

serial_rs485 rs485_mode_for(const DirectionSettings& settings, const serial_rs485& found) {
  serial_rs485 mode = found;
  // The kernel forgets the values of a mode that is turned off, so those would hold only once.
  if ((found.flags & SER_RS485_ENABLED) == 0) {
    mode.flags = (found.flags & ~polarity_flags) | SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND;
    mode.delay_rts_before_send = mode.delay_rts_after_send = 0;
  }
  if (settings.polarity) mode.flags = (mode.flags & ~polarity_flags) | flag_of(*settings.polarity);
  if (settings.delay_before)
    mode.delay_rts_before_send = whole_milliseconds(*settings.delay_before);
  if (settings.delay_after) mode.delay_rts_after_send = whole_milliseconds(*settings.delay_after);
  return mode;
}

/// Drivers report success for a mode that they have altered. Only what the settings state counts.
std::optional<Problem> verify_rs485_mode(const DirectionSettings& settings,
                                         const serial_rs485& applied) {
  if ((applied.flags & SER_RS485_ENABLED) == 0) return no_rs485_mode("it stays off");
  std::vector<std::string> taken;
  const std::uint32_t polarity = applied.flags & polarity_flags;
  if (settings.polarity && polarity != flag_of(*settings.polarity)) {
    if (polarity == SER_RS485_RTS_ON_SEND) {
      taken.emplace_back(R"("polarity": "high")");
    } else if (polarity == SER_RS485_RTS_AFTER_SEND) {
      taken.emplace_back(R"("polarity": "low")");
    } else {
      taken.emplace_back(R"(no "polarity")");
    }
  }
  const auto compare = [&](const char* key, std::optional<Duration> stated, std::uint32_t delay) {
    if (stated && whole_milliseconds(*stated) != delay) {
      taken.push_back(fmt::format(R"("{}": {})", key, delay));
    }
  };
  compare("delay_before_ms", settings.delay_before, applied.delay_rts_before_send);
  compare("delay_after_ms", settings.delay_after, applied.delay_rts_after_send);
  if (taken.empty()) return std::nullopt;
  return Problem{fmt::format("its driver refuses this RS-485 mode, and would take {}",
                             fmt::join(taken, " and "))};
}

}  // namespace

std::optional<Problem> set_rs485_mode(const DirectionSettings& settings, const serial_rs485& found,
                                      const Rs485Driver& driver) {
  serial_rs485 mode = rs485_mode_for(settings, found);
  int error = driver(mode);
  // Some drivers fail on a delay that they lack, where others leave it out.
  for (std::uint32_t* delay : {&mode.delay_rts_after_send, &mode.delay_rts_before_send}) {
    if (error == EINVAL && std::exchange(*delay, 0) != 0) error = driver(mode);
  }
  return error == 0 ? verify_rs485_mode(settings, mode) : no_rs485_mode(error_text(error));
}

Expected<std::unique_ptr<KernelRs485>> KernelRs485::turn_on(int port,
                                                            const DirectionSettings& settings) {
  serial_rs485 found{};
  if (::ioctl(port, TIOCGRS485, &found) != 0) return no_rs485_mode(error_text());
  std::unique_ptr<KernelRs485> change(new KernelRs485(port, found));
  const auto driver = [port](serial_rs485& mode) {
    const bool is_set =
        ::ioctl(port, TIOCSRS485, &mode) == 0 && ::ioctl(port, TIOCGRS485, &mode) == 0;
    return is_set ? 0 : errno;
  };
  if (auto problem = set_rs485_mode(settings, found, driver)) return *problem;
  return change;
}

bool KernelRs485::is_on(int port) {
  serial_rs485 mode{};
  return ::ioctl(port, TIOCGRS485, &mode) == 0 && (mode.flags & SER_RS485_ENABLED) != 0;
}

KernelRs485::~KernelRs485() { ::ioctl(port_, TIOCSRS485, &found_); }

}  // namespace rtugate
