#include "gateway/commissioning/scan/identification.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace rtugate {
namespace {

std::string as_text(Bytes bytes) {
  while (!bytes.empty() && (bytes.back() == 0 || bytes.back() == ' ')) {
    bytes = bytes.first(bytes.size() - 1);  // padding
  }
  std::string text;
  for (const std::uint8_t byte : bytes) {
    const bool is_plain = byte >= 0x20 && byte < 0x7F;
    text += is_plain ? std::string(1, static_cast<char>(byte)) : fmt::format("\\x{:02X}", byte);
  }
  return text;
}

}  // namespace

std::string Identification::summary() const {
  std::string text;
  for (const std::string& part : {vendor, product, revision, server_id}) {
    if (!part.empty()) text += (text.empty() ? "" : " ") + part;
  }
  return text;
}

Identification parse_identification(Bytes reply) {
  Identification result;
  if (reply[0] == server_id_request[0]) {
    if (reply.size() > 2) result.server_id = as_text(reply.subspan(2));
    return result;
  }
  const std::array objects{&result.vendor, &result.product, &result.revision};
  constexpr std::size_t header = 7;
  for (std::size_t at = header; at + 2 <= reply.size(); at += 2U + reply[at + 1]) {
    const std::size_t size = std::min<std::size_t>(reply[at + 1], reply.size() - at - 2);
    if (reply[at] < objects.size()) *objects[reply[at]] = as_text(reply.subspan(at + 2, size));
  }
  return result;
}

}  // namespace rtugate
