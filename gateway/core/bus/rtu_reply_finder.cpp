#include <algorithm>
#include <optional>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/device/devices.hpp"

// RTU marks the ends of a frame by silence alone, and adapters and networks hide that. So every
// offset is tried as the start of a frame, earliest first.
namespace rtugate {
namespace {

using Kind = Finding::Kind;
using UnderWay = Finding::UnderWay;

/// Address, function and byte count: what stands before the data of a reply.
constexpr std::size_t header_size = 3;
constexpr std::size_t crc_size = 2;
/// As much as a driver that lets go of the bus leaves behind a frame.
constexpr std::size_t max_trailing_noise = 3;

/// What the bytes from one offset on are.
struct Verdict {
  enum class Is {
    noise,
    whole,
    /// More bytes may make it a frame.
    possible,
    /// Nothing after it may be judged before it is.
    undecided,
  };
  Is is = Is::noise;
  Kind kind = Kind::nothing;
  std::size_t size = 0;
};
using Is = Verdict::Is;

std::optional<std::size_t> size_of_frame(Length pdu) {
  if (pdu.kind != Length::Kind::known) return std::nullopt;
  return frame_size(Framing::rtu, pdu.bytes);
}

bool has_frame(Bytes bytes, std::optional<std::size_t> size, CrcOrder order = CrcOrder::standard) {
  return size && *size <= bytes.size() && is_rtu_frame(bytes.first(*size), order);
}

std::optional<std::size_t> predicted_size(Bytes bytes, const Transmission& request) {
  if (is_exception(bytes.subspan(1))) return rtu_overhead + 2;
  const auto length = predicted_reply_length(request.pdu);
  return length ? std::optional(*length + rtu_overhead) : std::nullopt;
}

/// Whether the reply's byte count, where it has one, is the predicted one.
bool starts_as_predicted(Bytes bytes, const Transmission& request) {
  const auto predicted = predicted_size(bytes, request);
  if (!predicted) return false;
  const bool has_count = reply_length(bytes.subspan(1, 1)).kind == Length::Kind::need_more;
  return !has_count ||
         size_of_frame(reply_length(bytes.subspan(1))).value_or(*predicted) == predicted;
}

/// The size of a frame that is not as predicted and has been followed by silence.
std::optional<std::size_t> size_by_silence(Bytes bytes, const Transmission& request) {
  const auto claimed = size_of_frame(reply_length(bytes.subspan(1)));
  if (has_frame(bytes, claimed, request.reply_crc)) return claimed;
  for (std::size_t trailing = 0; trailing <= max_trailing_noise; ++trailing) {
    if (bytes.size() < min_rtu_frame + trailing) break;
    const std::size_t size = bytes.size() - trailing;
    // One frame in 256 ends in a zero byte, and passes its CRC without it.
    if (claimed == size + 1 || predicted_size(bytes, request) == size + 1) continue;
    if (!has_credible_length(request.pdu, rtu_pdu(bytes.first(size)))) continue;
    if (has_frame(bytes, size, request.reply_crc)) return size;
  }
  return std::nullopt;
}

bool only_count_is_damaged(Bytes bytes, std::size_t size, CrcOrder order) {
  Frame repaired(bytes.first(size));
  repaired[2] = static_cast<std::uint8_t>(size - header_size - crc_size);
  return is_rtu_frame(repaired, order);
}

/// For bytes that begin with the request's address and function.
Verdict judge_reply(Bytes bytes, Pause pause, const Transmission& request) {
  const CrcOrder order = request.reply_crc;
  const auto predicted = predicted_size(bytes, request);
  const bool as_predicted = starts_as_predicted(bytes, request);
  const auto known_size = predicted ? predicted : size_of_frame(reply_length(bytes.subspan(1)));
  if ((as_predicted || !predicted) && has_frame(bytes, known_size, order)) {
    return {Is::whole, Kind::frame, *known_size};
  }
  if (pause == Pause::none) return {Is::undecided};
  if (const auto size = size_by_silence(bytes, request)) return {Is::whole, Kind::frame, *size};
  if (!predicted) return {Is::possible};
  if (bytes.size() < *predicted) {
    if (!as_predicted) return {Is::possible};
    return pause == Pause::final ? Verdict{Is::whole, Kind::cut_off, bytes.size()}
                                 : Verdict{Is::undecided};
  }
  if (bytes.size() > *predicted + max_trailing_noise) return {Is::possible};
  if (!as_predicted && !only_count_is_damaged(bytes, *predicted, order)) return {Is::possible};
  const CrcOrder other = order == CrcOrder::standard ? CrcOrder::swapped : CrcOrder::standard;
  return {Is::whole, has_frame(bytes, predicted, other) ? Kind::swapped_crc : Kind::damaged,
          *predicted};
}

/// For another device's reply, or another master's request.
Verdict judge_stranger(Bytes bytes, Pause pause, bool starts_burst) {
  if (bytes.size() < header_size) return {starts_burst ? Is::possible : Is::noise};
  const auto as_reply = size_of_frame(reply_length(bytes.subspan(1)));
  for (const auto size : {as_reply, size_of_frame(request_length(bytes.subspan(1)))}) {
    if (has_frame(bytes, size)) return {Is::whole, Kind::frame, *size};
  }
  if (!starts_burst) return {};
  if (as_reply > bytes.size() && as_reply <= max_rtu_frame) return {Is::possible};
  if (pause != Pause::none && is_rtu_frame(bytes)) return {Is::whole, Kind::frame, bytes.size()};
  return {};
}

class Search {
 public:
  Search(Bytes received, Pause pause, const Expectations& expectations)
      : received_(received), pause_(pause), expected_(expectations) {}

  Finding run() {
    std::optional<Finding> damaged;
    std::size_t keep_from = pause_ == Pause::none ? 0 : received_.size();
    for (std::size_t start = 0; start < received_.size(); ++start) {
      const Verdict verdict = judge(start);
      if (verdict.is == Is::undecided && !damaged) return {.under_way = under_way_};
      if (verdict.is == Is::possible && pause_ != Pause::final) {
        keep_from = std::min(keep_from, start);
      }
      if (verdict.is != Is::whole) continue;
      if (verdict.kind == Kind::frame || verdict.kind == Kind::echo) {
        if (!may_be_data(start, start + verdict.size)) return finding(start, verdict);
      } else if (!damaged && is_short_or_idle_noise(start) && !may_be_a_tail(verdict)) {
        damaged = finding(start, verdict);  // unless a good frame starts inside it and outlasts it
      }
    }
    if (damaged) return *damaged;
    return {.noise = keep_from, .under_way = under_way_};
  }

 private:
  Verdict judge(std::size_t start) {
    const Bytes bytes = received_.subspan(start);
    const Transmission* request = request_for(bytes);
    if (request != nullptr && pause_ != Pause::final) {
      under_way_ = std::max(under_way_,
                            request == expected_.current ? UnderWay::current : UnderWay::earlier);
    }
    if (const auto echo = judge_echo(start)) return *echo;
    if (request == nullptr) return judge_stranger(bytes, pause_, start == 0);
    if (bytes.size() < 2) return {Is::possible};
    return judge_reply(bytes, pause_, *request);
  }

  std::optional<Verdict> judge_echo(std::size_t start) const {
    const Bytes echo = expected_.echo;
    if (echo.empty() || start + echo.size() > expected_.echo_within) return std::nullopt;
    const Bytes bytes = received_.subspan(start, std::min(echo.size(), received_.size() - start));
    if (!same_bytes(bytes, echo.first(bytes.size()))) return std::nullopt;
    if (bytes.size() == echo.size()) return Verdict{Is::whole, Kind::echo, echo.size()};
    if (!is_rtu_frame(bytes)) {
      return pause_ == Pause::final ? std::nullopt : std::optional(Verdict{Is::undecided});
    }
    // The acknowledgement of a multiple write can be the very start of its request. But so can the
    // start of an echo pass its CRC, and it always does if only a zero byte is missing.
    const bool is_reply =
        !expected_.echo_is_certain && fit(rtu_pdu(echo), rtu_pdu(bytes)) == Fit::exactly;
    if (is_reply && pause_ != Pause::none) return std::nullopt;
    return Verdict{pause_ == Pause::final ? Is::noise : Is::undecided};
  }

  /// The transmission that these bytes may answer, by their address and function.
  const Transmission* request_for(Bytes bytes) const {
    const Transmission* found = nullptr;
    const auto consider = [&](const Transmission& request) {
      if (bytes.size() > 1 && (bytes[1] & ~exception_flag) != request.pdu[0]) return;
      if (found == nullptr || (bytes.size() > 1 && !starts_as_predicted(bytes, *found) &&
                               starts_as_predicted(bytes, request))) {
        found = &request;
      }
    };
    const Devices& devices = expected_.devices;
    const Address carried{bytes[0]};
    const auto consider_debts_of = [&](Address address) {
      const Device* device =
          devices.may_send_as(address, carried) ? devices.find(address) : nullptr;
      if (device == nullptr) return;
      for (const auto& debt : device->owed().all()) consider(debt.transmission);
    };
    const Transmission* current = expected_.current;
    if (current != nullptr && devices.may_send_as(current->address, carried)) consider(*current);
    consider_debts_of(carried);
    std::ranges::for_each(devices.with_reply_address(), consider_debts_of);
    return found;
  }

  /// Whether what stands before `start` cannot be the header of a frame.
  bool is_short_or_idle_noise(std::size_t start) const {
    return start < header_size || is_idle_noise(start);
  }

  bool is_idle_noise(std::size_t start) const {
    return std::ranges::all_of(received_.first(start),
                               [](auto byte) { return byte == 0x00 || byte == 0xFF; });
  }

  /// Whether the bytes begin as the awaited reply would, whatever their address.
  bool resembles_reply(Bytes bytes) const {
    const Transmission* request = expected_.current;
    return request != nullptr && bytes[1] == request->pdu[0] &&
           starts_as_predicted(bytes, *request);
  }

  /// A damaged exception is known by two bytes only, which the end of a late reply may have too.
  bool may_be_a_tail(const Verdict& verdict) const {
    return verdict.kind == Kind::damaged && verdict.size == rtu_overhead + 2 &&
           expected_.devices.longest_owed(expected_.now) >= verdict.size - crc_size;
  }

  /// Whether a good frame may really be the data of a longer one that is damaged or not yet whole.
  bool may_be_data(std::size_t start, std::size_t end) const {
    if (expected_.skipped + (is_idle_noise(start) ? 0 : start) < header_size) return false;
    if (pause_ == Pause::none) return true;
    for (std::size_t outer = 0; outer + header_size <= start; ++outer) {
      const Bytes bytes = received_.subspan(outer);
      const auto claimed = size_of_frame(reply_length(bytes.subspan(1)));
      if (request_for(bytes) != nullptr) {
        if (outer + claimed.value_or(max_rtu_frame) >= end + crc_size) return true;
      } else if (outer == 0 && claimed >= end + crc_size && claimed <= max_rtu_frame) {
        if (pause_ != Pause::final || claimed == received_.size() || resembles_reply(bytes))
          return true;
      }
    }
    // With other bytes on both sides, it may lie in a reply whose header was hit.
    if (received_.size() < end + crc_size) return false;
    const std::size_t outer_pdu = 2 + end - start;
    return expected_.devices.longest_owed(expected_.now) >= outer_pdu ||
           (expected_.current != nullptr &&
            predicted_reply_length(expected_.current->pdu).value_or(Pdu::capacity) >= outer_pdu);
  }

  Finding finding(std::size_t start, const Verdict& verdict) const {
    const Bytes frame = received_.subspan(start, verdict.size);
    return {start, verdict.kind, verdict.size, Address{frame[0]},
            verdict.kind == Kind::cut_off ? Pdu() : Pdu(rtu_pdu(frame))};
  }

  Bytes received_;
  Pause pause_;
  const Expectations& expected_;
  UnderWay under_way_ = UnderWay::none;
};

}  // namespace

Finding find_rtu_reply(Bytes received, Pause pause, const Expectations& expectations) {
  return Search(received, pause, expectations).run();
}

}  // namespace rtugate
