#include "gateway/ports/gpio_output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/gpio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <filesystem>
#include <string_view>

#include "gateway/ports/permission.hpp"

namespace rtugate {
namespace {

constexpr std::string_view gpio_consumer = "rtugate";

struct GpioChip {
  Descriptor descriptor;
  gpiochip_info info{};
};

/// Just to open another device, such as a watchdog, can have an effect.
bool may_be_chip(const struct stat& node) {
  std::error_code unknown;
  const auto subsystem = std::filesystem::read_symlink(
      fmt::format("/sys/dev/char/{}:{}/subsystem", major(node.st_rdev), minor(node.st_rdev)),
      unknown);
  return S_ISCHR(node.st_mode) && (unknown || subsystem.filename() == "gpio");
}

Expected<GpioChip> open_chip(const std::string& path) {
  struct stat node{};
  if (::stat(path.c_str(), &node) != 0) {
    return Problem{
        errno == ENOENT
            ? "there is no such chip that this user may open; gpioinfo lists the chips and lines"
            : error_text()};
  }
  const Problem other{fmt::format("{} is not a GPIO chip", path)};
  if (!may_be_chip(node)) return other;
  GpioChip chip{Descriptor(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC))};
  if (!chip.descriptor)
    return errno == EACCES ? no_permission(node, "gpio") : Problem{error_text()};
  if (::ioctl(chip.descriptor.get(), GPIO_GET_CHIPINFO_IOCTL, &chip.info) != 0) return other;
  return chip;
}

Expected<GpioChip> find_chip(const std::string& name) {
  if (name.starts_with('/')) return open_chip(name);
  if (name.find_first_not_of("0123456789") == std::string::npos) {
    return open_chip("/dev/gpiochip" + name);
  }
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/dev", error), end; !error && entry != end;
       entry.increment(error)) {
    if (!entry->path().filename().string().starts_with("gpiochip")) continue;
    auto chip = open_chip(entry->path());
    if (chip && name == chip->info.label) return chip;
  }
  return open_chip("/dev/" + name);
}

/// The interface of Linux 5.10 and later.
namespace gpio_v2 {

Descriptor request(int chip, unsigned line, bool high) {
  gpio_v2_line_request request{};
  request.offsets[0] = line;
  request.num_lines = 1;
  gpio_consumer.copy(request.consumer, gpio_consumer.size());
  request.config.flags = GPIO_V2_LINE_FLAG_OUTPUT;
  request.config.num_attrs = 1;
  request.config.attrs[0].mask = 1;
  request.config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
  request.config.attrs[0].attr.values = high ? 1 : 0;
  return Descriptor(::ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) == 0 ? request.fd : -1);
}

bool set(int line, bool high) {
  gpio_v2_line_values values{.bits = high ? 1U : 0U, .mask = 1};
  return ::ioctl(line, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) == 0;
}

}  // namespace gpio_v2

/// That of Linux 4.8, which newer kernels may leave out.
namespace gpio_v1 {

Descriptor request(int chip, unsigned line, bool high) {
  gpiohandle_request request{};
  request.lineoffsets[0] = line;
  request.lines = 1;
  gpio_consumer.copy(request.consumer_label, gpio_consumer.size());
  request.flags = GPIOHANDLE_REQUEST_OUTPUT;
  request.default_values[0] = high ? 1 : 0;
  return Descriptor(::ioctl(chip, GPIO_GET_LINEHANDLE_IOCTL, &request) == 0 ? request.fd : -1);
}

bool set(int line, bool high) {
  gpiohandle_data data{};
  data.values[0] = high ? 1 : 0;
  return ::ioctl(line, GPIOHANDLE_SET_LINE_VALUES_IOCTL, &data) == 0;
}

}  // namespace gpio_v1

}  // namespace

Expected<GpioOutput> GpioOutput::request(const std::string& chip, unsigned line, bool high) {
  const auto cannot_drive = [&](std::string_view reason) {
    return Problem{fmt::format("cannot drive GPIO line {} of {}: {}", line, chip, reason)};
  };
  const auto found = find_chip(chip);
  if (!found) return cannot_drive(found.problem().message);
  if (line >= found->info.lines) {
    return cannot_drive(fmt::format("the chip has lines 0 to {}", found->info.lines - 1));
  }
  if (Descriptor taken = gpio_v2::request(found->descriptor.get(), line, high)) {
    return GpioOutput(std::move(taken), gpio_v2::set);
  }
  if (errno == EINVAL) {  // which is also what a chip says to a request that it does not know
    if (Descriptor taken = gpio_v1::request(found->descriptor.get(), line, high)) {
      return GpioOutput(std::move(taken), gpio_v1::set);
    }
  }
  return cannot_drive(errno == EBUSY ? "it is in use; gpioinfo shows by what" : error_text());
}

}  // namespace rtugate
