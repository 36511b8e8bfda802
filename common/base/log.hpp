#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

/// The log on stderr. No call waits for stderr, control characters are escaped, and each message,
/// told apart by its format string, has a rate limit of its own.
namespace rtugate::log {

enum class Level { info, warning, error };

void write(Level level, fmt::string_view format, fmt::format_args arguments);

template <typename... Arguments>
void info(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::info, format, fmt::make_format_args(arguments...));
}

template <typename... Arguments>
void warning(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::warning, format, fmt::make_format_args(arguments...));
}

template <typename... Arguments>
void error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  write(Level::error, format, fmt::make_format_args(arguments...));
}

/// The present time in UTC, as in "2030-01-31T12:00:00.000Z".
std::string timestamp();

/// Gives stderr a second to take what has been logged.
void flush();

/// Makes an exception that nobody catches, on any thread, log its cause and end the process at
/// once, with status 1. That needs neither memory nor a thread.
void report_fatal_errors();

/// `text` with control characters spelt as \xNN, so that it cannot forge a line or move a cursor.
std::string printable(std::string_view text);

}  // namespace rtugate::log
