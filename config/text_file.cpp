#include "config/text_file.hpp"

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <cerrno>

#include "common/base/descriptor.hpp"

namespace rtugate {
namespace {

using namespace std::string_view_literals;

Problem system_problem(int error) { return {"cannot read it: " + error_text(error)}; }

/// Without a byte-order mark, the zero beside a first character from ASCII tells the order.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

Expected<std::string> to_utf8(std::string input, const char* encoding) {
  iconv_t converter = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return Problem{"this system cannot decode UTF-16; save the file as UTF-8"};
  }
  std::string output(2 * input.size(), '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t unread = input.size();
  std::size_t room = output.size();
  ::iconv(converter, &from, &unread, &to, &room);
  ::iconv_close(converter);
  if (unread > 0) return Problem{"it starts as UTF-16 but does not go on so; save it as UTF-8"};
  output.resize(output.size() - room);
  return output;
}

}  // namespace

Expected<std::string> read_file(const std::string& path) {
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
  if (content.size() > max_file_bytes) return Problem{"it is too large; the limit is 1 MiB"};
  return content;
}

Expected<std::string> decode_text(std::string_view bytes) {
  const char* encoding = wide_encoding(bytes);
  const Expected<std::string> utf8 =
      encoding != nullptr ? to_utf8(std::string(bytes), encoding) : std::string(bytes);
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
