#include "gateway/ports/serial_device.hpp"

#include <fmt/core.h>
#include <libserialport.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <filesystem>

#include "common/base/log.hpp"
#include "gateway/ports/port_users.hpp"
#include "gateway/ports/private_tmp.hpp"

namespace rtugate {
namespace {

Problem cannot_open(const std::string& path, const Problem& problem) {
  return {fmt::format("cannot open {}: {}", path, problem.message), problem.is_costly_to_retry};
}

/// USB adapters otherwise hold bytes back for up to 16 ms. Not every driver has the setting.
void ask_for_low_latency(int descriptor) {
  serial_struct settings{};
  if (::ioctl(descriptor, TIOCGSERIAL, &settings) != 0) return;
  settings.flags |= ASYNC_LOW_LATENCY;
  ::ioctl(descriptor, TIOCSSERIAL, &settings);
}

sp_parity library_parity(Parity parity) {
  if (parity == Parity::none) return SP_PARITY_NONE;
  return parity == Parity::even ? SP_PARITY_EVEN : SP_PARITY_ODD;
}

}  // namespace

Expected<std::unique_ptr<SerialDevice>> SerialDevice::open(const LineSettings& line) {
  auto opened = open(line.transport.path, line.framing);
  if (!opened) return opened;
  SerialDevice& device = **opened;
  if (auto problem = device.set_direction(line.direction)) return *problem;
  if (auto problem = device.set_wire(line.defaults.wire)) return *problem;
  discard_buffers(device.descriptor_);
  device.warn_if_console();
  return opened;
}

Expected<std::unique_ptr<SerialDevice>> SerialDevice::open(const std::string& path,
                                                           Framing framing) {
  std::unique_ptr<SerialDevice> device(new SerialDevice(path, framing));
  auto problem = device->take_port();
  if (!problem) problem = device->hand_to_library();
  if (!problem) problem = device->set_raw_mode();
  if (problem) return cannot_open(path, *problem);
  return device;
}

void SerialDevice::ClosePort::operator()(sp_port* port) const {
  ::sp_close(port);
  ::sp_free_port(port);
}

SerialDevice::~SerialDevice() {
  if (descriptor_ < 0) return;
  discard_buffers(descriptor_);  // closing would wait for unsent bytes
  ::ioctl(descriptor_, TIOCNXCL);
}

std::optional<Problem> SerialDevice::take_port() {
  // libserialport refuses links, and a link may lead elsewhere each time.
  std::error_code error;
  real_path_ = std::filesystem::canonical(path_, error);
  if (error == std::errc::no_such_file_or_directory) {
    return Problem{"it does not exist; " +
                   private_tmp_hint(path_).value_or("plug the adapter in, or see: rtugate ports")};
  }
  if (error) return Problem{error.message()};
  auto port = open_alone(real_path_);
  if (!port) return port.problem();
  own_ = std::move(*port);
  is_pseudo_terminal_ = is_pseudo_terminal(real_path_);
  return std::nullopt;
}

/// libserialport takes only a node that has its name in sysfs, and whose driver has modem lines.
/// Any other, such as a pseudo-terminal, stays with the descriptor that is open already.
std::optional<Problem> SerialDevice::hand_to_library() {
  int descriptor = own_.descriptor.get();
  if (!is_pseudo_terminal_) {
    if (auto problem = check_not_exclusive(descriptor, real_path_)) return problem;
  }
  if (sp_port* port = nullptr; ::sp_get_port_by_name(real_path_.c_str(), &port) == SP_OK) {
    port_.reset(port);
    ::flock(own_.descriptor.get(), LOCK_UN);  // from 0.1.2 on, it takes the lock itself
    if (::sp_open(port, SP_MODE_READ_WRITE) == SP_OK) {
      ::sp_get_port_handle(port, &descriptor);
    } else {
      const bool is_taken = errno == EBUSY;
      port_.reset();
      if (is_taken) return Problem{"another program has just taken it"};
    }
  }
  if (auto problem = lock_port(descriptor, real_path_)) return problem;
  descriptor_ = descriptor;
  if (is_pseudo_terminal_) return std::nullopt;
  ::ioctl(descriptor_, TIOCEXCL);
  ask_for_low_latency(descriptor_);
  return std::nullopt;
}

std::optional<Problem> SerialDevice::set_raw_mode() const {
  // A zero for a bad byte tells RTU's CRC nothing, and USB drivers mark a whole packet as bad for
  // one byte. ASCII's checksum is too weak to do without parity.
  return make_raw(descriptor_, {.zeroes_bad_bytes = framing_ == Framing::ascii,
                                .hangs_up_on_close = !transceiver_.sends_without_rts()});
}

std::optional<Problem> SerialDevice::set_direction(const DirectionSettings& direction) {
  transceiver_ = {};
  auto transceiver = Transceiver::set_up(descriptor_, direction);
  if (!transceiver) return cannot_open(path_, transceiver.problem());
  transceiver_ = std::move(*transceiver);
  const auto problem = set_raw_mode();
  settings_ = settings_of(descriptor_);
  return problem ? std::optional(cannot_open(path_, *problem)) : std::nullopt;
}

std::optional<Problem> SerialDevice::set_wire(const Wire& wire) {
  if (wire_ == wire) return std::nullopt;
  wire_.reset();
  auto problem = port_ ? set_wire_by_library(wire) : set_terminal_wire(descriptor_, wire);
  if (!problem) problem = set_raw_mode();
  // Also after a failure, since this says what the driver has instead.
  if (auto other = is_pseudo_terminal_ ? std::nullopt : verify_wire(descriptor_, wire)) {
    problem = std::move(other);
  }
  if (problem) {
    return Problem{
        fmt::format("cannot set {} to {}: {}", path_, to_string(wire), problem->message)};
  }
  wire_ = wire;
  settings_ = settings_of(descriptor_);
  return std::nullopt;
}

/// No lock keeps root from changing them, as mbusd does before it finds its TCP port taken.
std::optional<Problem> SerialDevice::keep_settings() {
  settings_checked_at_ = Clock::now();
  const TerminalSettings found = settings_of(descriptor_);
  if (!wire_ || found == settings_ || found == TerminalSettings{}) return std::nullopt;
  const Wire wire = *wire_;
  log::warning(
      "another program has changed the settings of {}, and they are set back to {}; stop that "
      "program",
      path_, to_string(wire));
  wire_.reset();
  return set_wire(wire);
}

std::optional<Problem> SerialDevice::set_wire_by_library(const Wire& wire) {
  sp_port_config* config = nullptr;
  sp_return result = ::sp_new_config(&config);
  if (result != SP_OK) return Problem{error_text(ENOMEM)};
  // A new configuration has this one field uninitialised in libserialport 0.1.1.
  ::sp_set_config_xon_xoff(config, SP_XONXOFF_DISABLED);
  ::sp_set_config_baudrate(config, wire.baud);
  ::sp_set_config_bits(config, wire.format.data_bits);
  ::sp_set_config_parity(config, library_parity(wire.format.parity));
  ::sp_set_config_stopbits(config, wire.format.stop_bits);
  result = ::sp_set_config(port_.get(), config);
  const int error = errno;
  ::sp_free_config(config);
  // The library can be built without the rates that have no code.
  if (result == SP_ERR_SUPP) return set_terminal_wire(descriptor_, wire);
  return result == SP_OK ? std::nullopt : std::optional(Problem{error_text(error)});
}

SerialDevice::Sending SerialDevice::send(Bytes frame) {
  if (auto problem = keep_settings()) return {.problem = std::move(problem)};
  if (!wire_) return {.problem = Problem{fmt::format("{} has no baud rate yet", path_)}};
  const Wire wire = *wire_;
  if (auto problem = transceiver_.begin_sending()) return {.problem = std::move(problem)};
  const Time at = Clock::now();
  const ssize_t result = ::write(descriptor_, frame.data(), frame.size());
  const int error = result < 0 ? errno : ENOBUFS;
  const auto written = static_cast<std::size_t>(std::max<ssize_t>(result, 0));
  Sending sending{.problem = transceiver_.end_sending(at + wire.time_of(written))};
  if (written > 0) sending.at = at;
  // The driver has room for many frames, so one that takes less than this has stopped sending.
  if (written < frame.size()) {
    sending.problem = {fmt::format("lost {}: {}", path_, error_text(error))};
  }
  return sending;
}

Expected<Bytes> SerialDevice::receive() {
  if (Clock::now() - settings_checked_at_ >= 1s) {  // for a port that does not send
    if (auto problem = keep_settings()) return *problem;
  }
  if (const auto bytes = read_from(descriptor_)) return *bytes;
  return Problem{fmt::format("lost {}: {}", path_, errno == 0 ? "it was unplugged" : error_text())};
}

void SerialDevice::warn_if_console() const {
  if (!is_kernel_console(real_path_)) return;
  log::warning(
      "{} is a kernel console, whose messages and login prompt will disturb the bus; "
      "remove its console= from the kernel's command line",
      real_path_);
}

std::string SerialDevice::description() const {
  return path_ == real_path_ ? path_ : fmt::format("{} ({})", path_, real_path_);
}

}  // namespace rtugate
