#include "common/base/log.hpp"

#include <fmt/chrono.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <exception>
#include <map>
#include <mutex>
#include <utility>

#include "common/base/background_writer.hpp"
#include "common/base/rate_limit.hpp"

namespace rtugate::log {
namespace {

constexpr std::size_t max_buffered_bytes = 256UL * 1024;
constexpr std::size_t max_message_bytes = 2000;
constexpr Duration refill_interval = 10s;

/// Start-up has something to say about each line, so information gets the larger burst.
int burst_of(Level level) { return level == Level::info ? 256 : 32; }

struct Message {
  RateLimit limit;
  std::size_t suppressed = 0;
};

/// The journal stamps lines itself, and takes their level from a prefix: sd-daemon(3).
bool goes_to_journal() {
  static const bool does = ::secure_getenv("JOURNAL_STREAM") != nullptr && ::isatty(2) == 0;
  return does;
}

struct Log {
  std::mutex mutex;
  std::map<const char*, Message> messages;
  BackgroundWriter writer{[](std::string_view text, std::size_t lost) {
                            write_all(STDERR_FILENO, text);
                            if (lost == 0) return;
                            write_all(STDERR_FILENO,
                                      fmt::format("{} messages lost: stderr was blocked\n", lost));
                          },
                          max_buffered_bytes};
};

/// Until then it has no thread, and none may be had.
std::atomic<bool> has_begun = false;

Log& the_log() {
  static Log log;
  return log;
}

std::string prefix(Level level) {
  constexpr std::array names{"info", "warning", "error"};
  constexpr std::array priorities{"<6>", "<4>", "<3>"};
  const auto index = static_cast<std::size_t>(level);
  if (goes_to_journal()) return priorities[index];
  return fmt::format("{} {}: ", timestamp(), names[index]);
}

const char* cause_of_termination() {
  try {
    if (const auto error = std::current_exception()) std::rethrow_exception(error);
  } catch (const std::bad_alloc&) {
    return "there is no more memory";
  } catch (const std::exception& error) {
    return error.what();  // it lives on as the current exception
  } catch (...) {
    return "an exception of an unknown kind";
  }
  return "an internal error";
}

[[noreturn]] void end_process() {
  ::alarm(5);  // should stderr be blocked
  flush();
  for (const char* part : {goes_to_journal() ? "<2>" : "",
                           "error: rtugate cannot go on: ", cause_of_termination(), "\n"}) {
    write_all(STDERR_FILENO, part);
  }
  std::_Exit(EXIT_FAILURE);
}

}  // namespace

void report_fatal_errors() { std::set_terminate(end_process); }

void write(Level level, fmt::string_view format, fmt::format_args arguments) try {
  Log& log = the_log();
  has_begun = true;
  std::size_t suppressed = 0;
  {
    const std::lock_guard lock(log.mutex);
    const Message fresh{RateLimit(burst_of(level), refill_interval)};
    Message& message = log.messages.try_emplace(format.data(), fresh).first->second;
    if (!message.limit.admit(Clock::now())) {
      ++message.suppressed;
      return;
    }
    suppressed = std::exchange(message.suppressed, 0);
  }
  std::string line =
      prefix(level) + printable(fmt::vformat(format, arguments).substr(0, max_message_bytes));
  if (suppressed > 0) line += fmt::format(" ({} more like this were left out)", suppressed);
  log.writer.write(line + '\n');
} catch (const std::bad_alloc&) {
  return;  // a message is not worth the process
}

std::string timestamp() {
  const auto now = std::chrono::system_clock::now();
  return fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(std::chrono::system_clock::to_time_t(now)),
                     now.time_since_epoch() / 1ms % 1000);
}

void flush() {
  if (has_begun) the_log().writer.flush(1s);
}

std::string printable(std::string_view text) {
  std::string result;
  for (const char character : text) {
    const auto byte = static_cast<unsigned char>(character);
    if (byte < 0x20 || byte == 0x7F) {
      result += fmt::format("\\x{:02X}", byte);
    } else {
      result += character;
    }
  }
  return result;
}

}  // namespace rtugate::log
