#include "gateway/ports/channel.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>

namespace rtugate {

std::string describe_wire(const LineSettings& settings) {
  if (settings.framing == Framing::mbap) return "Modbus TCP";
  return fmt::format("{} {}{}", settings.framing == Framing::rtu ? "RTU" : "ASCII",
                     to_string(settings.defaults.wire),
                     settings.listen_only ? ", listening only" : "");
}

std::optional<Bytes> Channel::read_from(int descriptor) {
  const ssize_t size = ::read(descriptor, buffer_.data(), buffer_.size());
  if (size > 0) return Bytes(buffer_).first(size);
  if (size == 0) errno = 0;
  return errno == EAGAIN || errno == EINTR ? std::optional(Bytes{}) : std::nullopt;
}

}  // namespace rtugate
