#include "gateway/line/transceiver.hpp"

#include <fmt/core.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <termios.h>

#include <thread>

#include "common/base/descriptor.hpp"

namespace rtugate {
namespace {

using Control = DirectionSettings::Control;
using Polarity = DirectionSettings::Polarity;

/// Returns as soon after the last stop bit as the driver lets it be known.
void await_empty_transmitter(int port, Time earliest_end) {
  std::this_thread::sleep_until(earliest_end);
  for (const Time limit = earliest_end + 1s; Clock::now() < limit;) {
    unsigned status = 0;
    if (::ioctl(port, TIOCSERGETLSR, &status) != 0) {
      ::tcdrain(port);  // which may take a timer tick longer
      return;
    }
    int unsent = 0;
    ::ioctl(port, TIOCOUTQ, &unsent);
    if ((status & TIOCSER_TEMT) != 0 && unsent == 0) return;
    std::this_thread::sleep_for(50us);
  }
}

std::uint32_t whole_milliseconds(Duration duration) {
  return static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(duration).count());
}

}  // namespace

Transceiver::Transceiver(int port, DirectionSettings settings)
    : port_(port), settings_(std::move(settings)) {}

Expected<Transceiver> Transceiver::set_up(int port, const DirectionSettings& settings) {
  Transceiver transceiver(port, settings);
  std::optional<Problem> problem;
  if (settings.control == Control::kernel) problem = transceiver.enable_kernel_mode();
  if (settings.control == Control::gpio) problem = transceiver.request_gpio();
  if (settings.control == Control::rts) problem = transceiver.set_sending(false);
  if (problem) return *problem;
  return transceiver;
}

std::optional<Problem> Transceiver::enable_kernel_mode() const {
  constexpr std::uint32_t ours =
      SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;
  serial_rs485 wanted{};
  ::ioctl(port_, TIOCGRS485, &wanted);  // for what the board has set, such as termination
  wanted.flags &= ~ours;
  wanted.flags |=
      SER_RS485_ENABLED |
      (settings_.polarity == Polarity::high ? SER_RS485_RTS_ON_SEND : SER_RS485_RTS_AFTER_SEND);
  wanted.delay_rts_before_send = whole_milliseconds(settings_.delay_before);
  wanted.delay_rts_after_send = whole_milliseconds(settings_.delay_after);
  serial_rs485 applied = wanted;
  if (::ioctl(port_, TIOCSRS485, &applied) != 0 || ::ioctl(port_, TIOCGRS485, &applied) != 0) {
    return Problem{fmt::format(
        R"(its driver has no RS-485 mode ({}); set direction.control to "auto", "rts" or "gpio")",
        error_text())};
  }
  if ((applied.flags & ours) != (wanted.flags & ours) ||
      applied.delay_rts_before_send != wanted.delay_rts_before_send ||
      applied.delay_rts_after_send != wanted.delay_rts_after_send) {
    return Problem{"its driver did not apply the RS-485 mode with this polarity and these delays"};
  }
  return std::nullopt;
}

std::optional<Problem> Transceiver::request_gpio() {
  auto gpio = GpioOutput::request(settings_.gpio_chip, settings_.gpio_line,
                                  settings_.polarity == Polarity::low);
  if (!gpio) return gpio.problem();
  gpio_ = std::move(*gpio);
  return std::nullopt;
}

bool Transceiver::is_switched_here() const {
  return settings_.control == Control::rts || settings_.control == Control::gpio;
}

std::optional<Problem> Transceiver::set_sending(bool sending) const {
  const bool high = sending == (settings_.polarity == Polarity::high);
  const int rts = TIOCM_RTS;
  if (gpio_ ? gpio_->set(high) : ::ioctl(port_, high ? TIOCMBIS : TIOCMBIC, &rts) == 0) {
    return std::nullopt;
  }
  return Problem{fmt::format("cannot switch {} for direction control: {}",
                             gpio_ ? "the GPIO line" : "RTS", error_text())};
}

std::optional<Problem> Transceiver::begin_sending() {
  if (!is_switched_here()) return std::nullopt;
  if (auto problem = set_sending(true)) return problem;
  std::this_thread::sleep_for(settings_.delay_before);
  return std::nullopt;
}

std::optional<Problem> Transceiver::end_sending(Time earliest_end) {
  if (!is_switched_here()) return std::nullopt;
  await_empty_transmitter(port_, earliest_end);
  std::this_thread::sleep_for(settings_.delay_after);
  return set_sending(false);
}

}  // namespace rtugate
