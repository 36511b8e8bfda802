#include "gateway/ports/transceiver.hpp"

#include <fmt/core.h>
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

}  // namespace

Expected<Transceiver> Transceiver::set_up(int port, const DirectionSettings& settings) {
  Transceiver transceiver;
  transceiver.port_ = port;
  transceiver.settings_ = settings;
  std::optional<Problem> problem;
  if (settings.control == Control::kernel) problem = transceiver.enable_kernel_mode();
  if (settings.control == Control::rts) problem = transceiver.take_rts();
  if (settings.control == Control::gpio) problem = transceiver.request_gpio();
  if (problem) return *problem;
  return transceiver;
}

std::optional<Problem> Transceiver::enable_kernel_mode() {
  auto mode = KernelRs485::turn_on(port_, settings_);
  if (!mode) return mode.problem();
  kernel_mode_ = std::move(*mode);
  return std::nullopt;
}

std::optional<Problem> Transceiver::take_rts() const {
  if (!KernelRs485::is_on(port_)) return set_sending(false);
  return Problem{
      R"(its driver's RS-485 mode is on, and ignores changes of RTS; set "direction" to )"
      R"({"control": "kernel"}, or reboot if a program has left the mode on)"};
}

std::optional<Problem> Transceiver::request_gpio() {
  auto gpio = GpioOutput::request(settings_.gpio_chip, settings_.gpio_line, level_for(false));
  if (!gpio) return gpio.problem();
  gpio_ = std::move(*gpio);
  return std::nullopt;
}

bool Transceiver::level_for(bool sending) const {
  return sending != (settings_.polarity == Polarity::low);
}

bool Transceiver::sends_without_rts() const {
  return settings_.control == Control::rts && !level_for(true);
}

bool Transceiver::is_switched_here() const {
  return settings_.control == Control::rts || settings_.control == Control::gpio;
}

std::optional<Problem> Transceiver::set_sending(bool sending) const {
  const bool high = level_for(sending);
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
  std::this_thread::sleep_for(settings_.delay_before.value_or(0s));
  return std::nullopt;
}

std::optional<Problem> Transceiver::end_sending(Time earliest_end) {
  if (!is_switched_here()) return std::nullopt;
  await_empty_transmitter(port_, earliest_end);
  std::this_thread::sleep_for(settings_.delay_after.value_or(0s));
  return set_sending(false);
}

}  // namespace rtugate
