#include "gateway/core/outcome.hpp"

#include "common/modbus/functions.hpp"

namespace rtugate {

std::optional<Pdu> reply_to(Bytes request, const Result& result, OnFailure on_failure) {
  const auto failure = [&](ExceptionCode code) -> std::optional<Pdu> {
    if (on_failure == OnFailure::silence) return std::nullopt;
    const bool is_busy = on_failure == OnFailure::busy && result.outcome == Outcome::overloaded;
    return exception_reply(request[0], is_busy ? ExceptionCode::device_busy : code);
  };
  switch (result.outcome) {
    case Outcome::ok:
    case Outcome::device_exception:
      return result.reply;
    case Outcome::broadcast:
      return acknowledgement(request);
    case Outcome::no_route:
    case Outcome::port_down:
    case Outcome::overloaded:
      return failure(ExceptionCode::path_unavailable);
    case Outcome::timeout:
    case Outcome::damaged:
    case Outcome::doubtful:
    case Outcome::offline:
    case Outcome::interrupted:
    case Outcome::not_heard:
      return failure(ExceptionCode::target_failed_to_respond);
    case Outcome::denied:
      return exception_reply(request[0], ExceptionCode::illegal_function);
    case Outcome::invalid:
      return exception_reply(request[0], is_valid_function(request[0])
                                             ? ExceptionCode::illegal_data_value
                                             : ExceptionCode::illegal_function);
    case Outcome::abandoned:
      break;
  }
  return std::nullopt;
}

}  // namespace rtugate
