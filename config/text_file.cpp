#include "config/text_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <optional>

#include "common/base/descriptor.hpp"

namespace rtugate {
namespace {

using namespace std::string_view_literals;

Problem system_problem(int error) { return {"cannot read it: " + error_text(error)}; }

/// Without a byte-order mark, the zero beside a first character from ASCII tells the order.
std::optional<std::endian> utf16_order(std::string_view bytes) {
  if (bytes.size() < 2) return std::nullopt;
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return std::endian::little;
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return std::endian::big;
  return std::nullopt;
}

void append_utf8(std::string& text, char32_t code) {
  constexpr std::array<char32_t, 4> lead{0x00, 0xC0, 0xE0, 0xF0};
  int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  text += static_cast<char>(lead[following] | code >> 6 * following);
  while (following-- > 0) text += static_cast<char>(0x80 | (code >> 6 * following & 0x3F));
}

/// Not with iconv, which loads a module for UTF-16 that the static program and small systems lack.
Expected<std::string> to_utf8(std::string_view bytes, std::endian order) {
  const std::size_t high = order == std::endian::big ? 0 : 1;
  const auto unit_at = [&](std::size_t at) -> char32_t {
    return static_cast<unsigned char>(bytes[at + high]) << 8 |
           static_cast<unsigned char>(bytes[at + 1 - high]);
  };
  const Problem broken{"it starts as UTF-16 but does not go on so; save it as UTF-8"};
  if (bytes.size() % 2 != 0) return broken;
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit_at(at);
    if (code >= 0xD800 && code < 0xE000) {  // only as a high surrogate before a low one
      at += 2;
      if (code >= 0xDC00 || at == bytes.size() || (unit_at(at) & 0xFC00) != 0xDC00) return broken;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit_at(at) & 0x3FF));
    }
    append_utf8(text, code);
  }
  return text;
}

}  // namespace

Expected<std::string> read_file(const std::string& path, std::size_t max_mebibytes) {
  const std::size_t max_file_bytes = max_mebibytes << 20;
  // Opening must not wait, as it would for a pipe without a writer or a port without a carrier.
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
  if (!file) return system_problem(errno);
  ::fcntl(file.get(), F_SETFL, 0);
  std::string content;
  std::string chunk(16384, '\0');
  ssize_t size = 0;
  while (content.size() <= max_file_bytes) {
    size = ::read(file.get(), chunk.data(), chunk.size());
    if (size == 0 || (size < 0 && errno != EINTR)) break;
    if (size > 0) content.append(chunk, 0, static_cast<std::size_t>(size));
  }
  if (size < 0) return system_problem(errno);
  if (content.size() > max_file_bytes)
    return Problem{fmt::format("it is too large; the limit is {} MiB", max_mebibytes)};
  return content;
}

Problem in_file(const std::string& path, std::string_view message) {
  return {fmt::format("{}: {}", path, message)};
}

Expected<std::string> decode_text(std::string_view bytes) {
  const auto order = utf16_order(bytes);
  const Expected<std::string> utf8 = order ? to_utf8(bytes, *order) : std::string(bytes);
  if (!utf8) return utf8.problem();
  std::string_view rest = *utf8;
  while (rest.starts_with("\xEF\xBB\xBF"sv)) rest.remove_prefix(3);
  if (rest.find('\0') != std::string_view::npos) {
    return Problem{"it holds zero bytes, so it is not text in UTF-8 or UTF-16"};
  }
  std::string text;
  for (std::size_t at = 0; at < rest.size(); ++at) {
    if (rest.substr(at, 2) != "\r\n") text += rest[at] == '\r' ? '\n' : rest[at];
  }
  return text;
}

}  // namespace rtugate
