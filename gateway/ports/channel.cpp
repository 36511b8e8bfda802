#include "gateway/ports/channel.hpp"

#include <unistd.h>

#include <cerrno>

namespace rtugate {

std::optional<Bytes> Channel::read_from(int descriptor) {
  const ssize_t size = ::read(descriptor, buffer_.data(), buffer_.size());
  if (size > 0) return Bytes(buffer_).first(size);
  if (size == 0) errno = 0;
  return errno == EAGAIN || errno == EINTR ? std::optional(Bytes{}) : std::nullopt;
}

}  // namespace rtugate
