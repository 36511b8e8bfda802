#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "common/modbus/pdu.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// How a request ended.
enum class Outcome {
  ok,
  device_exception,
  broadcast,
  // It never reached the wire.
  no_route,
  port_down,
  overloaded,
  // It may have reached the device.
  timeout,
  damaged,
  doubtful,
  offline,
  interrupted,
  // The gateway would not pass it on.
  denied,
  invalid,
  // A read whose master had gone before its turn.
  abandoned,
  // A read that a line which only listens has no value for.
  not_heard,
};

inline constexpr std::array<std::string_view, 15> outcome_names{
    "ok",          "device_exception", "broadcast", "no_route",  "port_down",
    "overloaded",  "timeout",          "damaged",   "doubtful",  "offline",
    "interrupted", "denied",           "invalid",   "abandoned", "not_heard"};

constexpr std::string_view to_string(Outcome outcome) {
  return outcome_names[static_cast<std::size_t>(outcome)];
}

/// Whether the device's own reply came.
constexpr bool is_answer(Outcome outcome) {
  return outcome == Outcome::ok || outcome == Outcome::device_exception;
}

struct Result {
  Outcome outcome;
  /// The device's PDU, for `ok` and `device_exception`.
  Pdu reply;
};

/// The PDU that the master gets, if any.
std::optional<Pdu> reply_to(Bytes request, const Result& result,
                            OnFailure on_failure = OnFailure::exception);

}  // namespace rtugate
