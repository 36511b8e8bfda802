#include "gateway/line/serial_device.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <libserialport.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <filesystem>

#include "common/base/log.hpp"
#include "gateway/line/port_users.hpp"
#include "gateway/line/terminal.hpp"

namespace rtugate {
namespace {

Problem in_use_by(const std::optional<std::string>& holder) {
  return {fmt::format("it is in use by {}; stop that, or name another port",
                      holder.value_or("another program"))};
}

Problem no_permission(gid_t owner) {
  group entry{};
  group* found = nullptr;
  std::array<char, 4096> strings{};
  ::getgrgid_r(owner, &entry, strings.data(), strings.size(), &found);
  const std::string name = found != nullptr && owner != 0 ? entry.gr_name : "dialout";
  return {
      fmt::format("permission denied; the port must belong to a group that this user is in. "
                  "Try: sudo usermod -aG {} $USER, and log in again",
                  name)};
}

Problem library_problem(sp_return result) {
  return {result == SP_ERR_FAIL ? error_text() : "libserialport does not support it"};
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

Expected<std::unique_ptr<SerialDevice>> SerialDevice::open(const std::string& path,
                                                           const Wire& wire,
                                                           const DirectionSettings& direction) {
  const auto cannot_open = [&](const Problem& problem) {
    return Problem{fmt::format("cannot open {}: {}", path, problem.message)};
  };
  std::unique_ptr<SerialDevice> device(new SerialDevice(path));
  // Hanging up drops RTS, which with this polarity would leave the transceiver driving the bus.
  device->hang_up_on_close_ = direction.polarity == DirectionSettings::Polarity::high;
  if (const auto problem = device->lock()) return cannot_open(*problem);
  if (const auto problem = device->hand_to_library()) return cannot_open(*problem);
  auto transceiver = Transceiver::set_up(device->descriptor_, direction);
  if (!transceiver) return cannot_open(transceiver.problem());
  device->transceiver_ = std::make_unique<Transceiver>(std::move(*transceiver));
  if (const auto problem = device->set_wire(wire)) return *problem;
  discard_buffers(device->descriptor_);
  if (is_kernel_console(device->real_path_)) {
    log::warning(
        "{} is a kernel console, whose messages and login prompt will disturb the bus; "
        "remove its console= from the kernel's command line",
        device->real_path_);
  }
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

std::optional<Problem> SerialDevice::lock() {
  // libserialport refuses links, and a link may lead elsewhere each time.
  std::error_code error;
  real_path_ = std::filesystem::canonical(path_, error);
  if (error == std::errc::no_such_file_or_directory) {
    return Problem{"it does not exist; plug the adapter in, or see: rtugate ports"};
  }
  if (error) return Problem{error.message()};
  struct stat status{};
  if (::stat(real_path_.c_str(), &status) != 0) return Problem{error_text()};
  if (!S_ISCHR(status.st_mode)) return Problem{"it is not a serial port"};
  is_pseudo_terminal_ = major(status.st_rdev) >= 136 && major(status.st_rdev) <= 143;

  // Not every program takes a lock. A pseudo-terminal, though, is held open by whoever made it.
  if (const auto holder = is_pseudo_terminal_ ? std::nullopt : process_holding(real_path_)) {
    return in_use_by(*holder + (is_kernel_console(real_path_) ? " and is a kernel console" : ""));
  }
  own_ = Descriptor(::open(real_path_.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!own_ && errno == EACCES) return no_permission(status.st_gid);
  if (!own_ && errno != EBUSY) return Problem{error_text()};
  if (!own_ || ::flock(own_.get(), LOCK_EX | LOCK_NB) != 0) {
    return in_use_by(process_locking(real_path_));
  }
  if (::isatty(own_.get()) == 0) return Problem{"it is not a serial port"};
  return std::nullopt;
}

/// libserialport takes only a node that has its name in sysfs, and whose driver has modem lines.
/// Any other, such as a pseudo-terminal, stays with the descriptor that is open already.
std::optional<Problem> SerialDevice::hand_to_library() {
  int descriptor = own_.get();
  if (sp_port* port = nullptr; ::sp_get_port_by_name(real_path_.c_str(), &port) == SP_OK) {
    port_.reset(port);
    ::flock(own_.get(), LOCK_UN);  // from 0.1.2 on, it takes the lock itself
    if (::sp_open(port, SP_MODE_READ_WRITE) == SP_OK) {
      ::sp_get_port_handle(port, &descriptor);
    } else {
      port_.reset();
    }
  }
  if (::flock(descriptor, LOCK_EX | LOCK_NB) != 0) return in_use_by(process_locking(real_path_));
  descriptor_ = descriptor;
  if (is_pseudo_terminal_) return std::nullopt;
  ::ioctl(descriptor_, TIOCEXCL);
  ask_for_low_latency(descriptor_);
  return std::nullopt;
}

std::optional<Problem> SerialDevice::set_wire(const Wire& wire) {
  if (wire_ == wire) return std::nullopt;
  wire_.reset();
  auto problem = port_ ? set_wire_by_library(wire) : set_terminal_wire(descriptor_, wire);
  if (!problem) problem = make_raw(descriptor_, hang_up_on_close_);
  if (!problem && !is_pseudo_terminal_) problem = verify_wire(descriptor_, wire);
  if (problem) {
    return Problem{
        fmt::format("cannot set {} to {}: {}", path_, to_string(wire), problem->message)};
  }
  wire_ = wire;
  return std::nullopt;
}

std::optional<Problem> SerialDevice::set_wire_by_library(const Wire& wire) {
  sp_port_config* config = nullptr;
  sp_return result = ::sp_new_config(&config);
  if (result != SP_OK) return library_problem(result);
  // A new configuration has this one field uninitialised in libserialport 0.1.1.
  ::sp_set_config_xon_xoff(config, SP_XONXOFF_DISABLED);
  ::sp_set_config_baudrate(config, wire.baud);
  ::sp_set_config_bits(config, wire.format.data_bits);
  ::sp_set_config_parity(config, library_parity(wire.format.parity));
  ::sp_set_config_stopbits(config, wire.format.stop_bits);
  result = ::sp_set_config(port_.get(), config);
  const auto problem = result == SP_OK ? std::nullopt : std::optional(library_problem(result));
  ::sp_free_config(config);
  return problem;
}

std::string SerialDevice::description() const {
  return path_ == real_path_ ? path_ : fmt::format("{} ({})", path_, real_path_);
}

}  // namespace rtugate
