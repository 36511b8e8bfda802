#include <algorithm>
#include <optional>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/device/devices.hpp"

// RTU marks the ends of a frame by silence alone, and adapters and networks hide that. So every
// offset is tried as the start of a frame, earliest first. Its address and function decide who
// judges:
//
//   judge_echo       it begins as the request does
//   judge_reply      it begins as a reply that is owed
//   judge_stranger   anything else
//
// The first good frame wins, unless it `may_be_data` of another. A damaged reply is reported only
// if no good frame is found.
namespace rtugate {
namespace {

using Kind = Finding::Kind;
using UnderWay = Finding::UnderWay;

constexpr std::size_t crc_size = 2;
/// As much as a driver that lets go of the bus leaves behind a frame.
constexpr std::size_t max_trailing_noise = 3;

/// What the bytes from one offset on are.
struct Reading {
  enum class Is {
    noise,
    whole,
    /// More bytes may make it a frame, so it is kept. The search goes on behind it.
    possible,
    /// The same, and so likely that what follows is its data. The search stops.
    under_way,
  };
  Is is = Is::noise;
  Kind kind = Kind::nothing;
  std::size_t size = 0;
};
using Is = Reading::Is;

/// By the reply's own function and byte count.
std::optional<std::size_t> claimed_size(Bytes bytes) {
  return rtu_size(reply_length(bytes.subspan(1)));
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
  return !has_count || claimed_size(bytes).value_or(*predicted) == predicted;
}

/// The size of a frame that is not as predicted and has been followed by silence.
std::optional<std::size_t> size_by_silence(Bytes bytes, const Transmission& request) {
  const auto claimed = claimed_size(bytes);
  if (begins_with_rtu_frame(bytes, claimed, request.reply_crc)) return claimed;
  for (std::size_t trailing = 0; trailing <= max_trailing_noise; ++trailing) {
    if (bytes.size() < min_rtu_frame + trailing) break;
    const std::size_t size = bytes.size() - trailing;
    // One frame in 256 ends in a zero byte, and passes its CRC without it.
    if (claimed == size + 1 || predicted_size(bytes, request) == size + 1) continue;
    if (!has_credible_length(request.pdu, rtu_pdu(bytes.first(size)))) continue;
    if (begins_with_rtu_frame(bytes, size, request.reply_crc)) return size;
  }
  return std::nullopt;
}

bool only_count_is_damaged(Bytes bytes, std::size_t size, CrcOrder order) {
  Frame repaired(bytes.first(size));
  repaired[2] = static_cast<std::uint8_t>(size - rtu_header - crc_size);
  return is_rtu_frame(repaired, order);
}

/// For bytes that have no good CRC, though silence has followed. They are taken for a failed reply
/// only if they have its shape, since that ends the wait for the real one.
Reading judge_bad_reply(Bytes bytes, AfterLastByte silence, const Transmission& request,
                        std::size_t predicted) {
  const CrcOrder order = request.reply_crc;
  const bool as_predicted = starts_as_predicted(bytes, request);
  if (bytes.size() < predicted) {
    if (!as_predicted) return {Is::possible};
    return silence == AfterLastByte::final ? Reading{Is::whole, Kind::cut_off, bytes.size()}
                                           : Reading{Is::under_way};
  }
  if (bytes.size() > predicted + max_trailing_noise) return {Is::possible};
  if (!as_predicted && !only_count_is_damaged(bytes, predicted, order)) return {Is::possible};
  const CrcOrder other = order == CrcOrder::standard ? CrcOrder::swapped : CrcOrder::standard;
  return {Is::whole,
          begins_with_rtu_frame(bytes, predicted, other) ? Kind::swapped_crc : Kind::damaged,
          predicted};
}

/// For bytes that begin with the request's address and function.
Reading judge_reply(Bytes bytes, AfterLastByte silence, const Transmission& request) {
  const CrcOrder order = request.reply_crc;
  const auto predicted = predicted_size(bytes, request);
  const bool as_predicted = starts_as_predicted(bytes, request);
  const auto known_size = predicted ? predicted : claimed_size(bytes);
  // A reply of the expected length needs no silence.
  if ((as_predicted || !predicted) && begins_with_rtu_frame(bytes, known_size, order)) {
    return {Is::whole, Kind::frame, *known_size};
  }
  if (silence == AfterLastByte::none) return {Is::under_way};
  // Any other does, such as one with registers of 32 bits.
  if (const auto size = size_by_silence(bytes, request)) return {Is::whole, Kind::frame, *size};
  return predicted ? judge_bad_reply(bytes, silence, request, *predicted) : Reading{Is::possible};
}

/// For another device's reply, or another master's request. One that has begun, or whose length no
/// rule tells, is believed only if it `is_first` in the bytes.
Reading judge_stranger(Bytes bytes, AfterLastByte silence, bool is_first) {
  if (bytes.size() < rtu_header) return {is_first ? Is::possible : Is::noise};
  const auto as_reply = claimed_size(bytes);
  for (const auto size : {as_reply, rtu_size(request_length(bytes.subspan(1)))}) {
    if (begins_with_rtu_frame(bytes, size)) return {Is::whole, Kind::frame, *size};
  }
  if (!is_first) return {};
  if (as_reply && *as_reply > bytes.size() && *as_reply <= max_rtu_frame) return {Is::possible};
  if (silence != AfterLastByte::none && is_rtu_frame(bytes))
    return {Is::whole, Kind::frame, bytes.size()};
  return {};
}

class Search {
 public:
  Search(Bytes received, AfterLastByte silence, const Expectations& expectations)
      : received_(received), silence_(silence), expected_(expectations) {}

  Finding run() {
    std::optional<Finding> damaged;
    std::size_t keep_from = silence_ == AfterLastByte::none ? 0 : received_.size();
    for (std::size_t start = 0; start < received_.size(); ++start) {
      const Reading reading = judge(start);
      if (reading.is == Is::under_way && !damaged) return {.under_way = under_way_};
      if (reading.is == Is::possible && silence_ != AfterLastByte::final) {
        keep_from = std::min(keep_from, start);
      }
      if (reading.is != Is::whole) continue;
      if (reading.kind == Kind::frame || reading.kind == Kind::echo) {
        if (!may_be_data(start, start + reading.size)) return finding(start, reading);
      } else if (!damaged && is_short_or_idle_noise(start) && !may_be_a_tail(reading)) {
        damaged = finding(start, reading);  // unless a good frame starts inside it and outlasts it
      }
    }
    if (damaged) return *damaged;
    return {.noise = keep_from, .under_way = under_way_};
  }

 private:
  /// It also notes whose reply may be under way.
  Reading judge(std::size_t start) {
    const Bytes bytes = received_.subspan(start);
    const Transmission* request = request_for(bytes);
    if (request != nullptr && silence_ != AfterLastByte::final) {
      under_way_ = std::max(under_way_,
                            request == expected_.current ? UnderWay::current : UnderWay::earlier);
    }
    if (const auto echo = judge_echo(start)) return *echo;
    if (request == nullptr) return judge_stranger(bytes, silence_, start == 0);
    if (bytes.size() < 2) return {Is::possible};
    return judge_reply(bytes, silence_, *request);
  }

  std::optional<Reading> judge_echo(std::size_t start) const {
    const Bytes echo = expected_.echo;
    if (echo.empty() || start + echo.size() > expected_.echo_within) return std::nullopt;
    const Bytes bytes = received_.subspan(start, std::min(echo.size(), received_.size() - start));
    if (!same_bytes(bytes, echo.first(bytes.size()))) return std::nullopt;
    if (bytes.size() == echo.size()) return Reading{Is::whole, Kind::echo, echo.size()};
    if (!is_rtu_frame(bytes)) {
      return silence_ == AfterLastByte::final ? std::nullopt
                                              : std::optional(Reading{Is::under_way});
    }
    // The acknowledgement of a multiple write can be the very start of its request. But so can the
    // start of an echo pass its CRC, and it always does if only a zero byte is missing.
    const bool is_reply =
        !expected_.echo_is_certain && fit(rtu_pdu(echo), rtu_pdu(bytes)) == Fit::exactly;
    if (is_reply && silence_ != AfterLastByte::none) return std::nullopt;
    return Reading{silence_ == AfterLastByte::final ? Is::noise : Is::under_way};
  }

  /// The transmission that these bytes may answer, by their address and function.
  const Transmission* request_for(Bytes bytes) const {
    const Transmission* found = nullptr;
    const auto consider = [&](const Transmission& request) {
      if (bytes.size() > 1 && function_answered(bytes.subspan(1)) != request.pdu[0]) return;
      if (found == nullptr || (bytes.size() > 1 && !starts_as_predicted(bytes, *found) &&
                               starts_as_predicted(bytes, request))) {
        found = &request;
      }
    };
    const Devices& devices = expected_.devices;
    const Address carried{bytes[0]};
    const auto consider_owed_by = [&](Address address) {
      const Device* device =
          devices.may_send_as(address, carried) ? devices.find(address) : nullptr;
      if (device == nullptr) return;
      for (const auto& owed : device->owed().all()) consider(owed.transmission);
    };
    const Transmission* current = expected_.current;
    if (current != nullptr && devices.may_send_as(current->address, carried)) consider(*current);
    consider_owed_by(carried);
    std::ranges::for_each(devices.with_reply_address(), consider_owed_by);
    return found;
  }

  /// Whether what stands before `start` cannot be the header of a frame.
  bool is_short_or_idle_noise(std::size_t start) const {
    return start < rtu_header || is_idle_noise(start);
  }

  bool is_idle_noise(std::size_t start) const {
    return std::ranges::all_of(received_.first(start), is_idle_byte);
  }

  /// Whether the bytes begin as the awaited reply would, whatever their address.
  bool resembles_reply(Bytes bytes) const {
    const Transmission* request = expected_.current;
    return request != nullptr && bytes[1] == request->pdu[0] &&
           starts_as_predicted(bytes, *request);
  }

  /// A damaged exception is known by two bytes only, which the end of a late reply may have too.
  bool may_be_a_tail(const Reading& reading) const {
    return reading.kind == Kind::damaged && reading.size == rtu_overhead + 2 &&
           expected_.devices.longest_owed(expected_.now) >= reading.size - crc_size;
  }

  /// Whether a good frame may really be the data of a longer one that is damaged or not yet whole.
  /// So it is with the exception in `01 03 06 55 [01 83 04 40 F3] CRC`.
  bool may_be_data(std::size_t start, std::size_t end) const {
    const bool has_room_for_header =
        expected_.skipped + (is_idle_noise(start) ? 0 : start) >= rtu_header;
    if (!has_room_for_header) return false;
    return silence_ == AfterLastByte::none || has_header_before(start, end) ||
           may_have_lost_its_header(start, end);
  }

  /// Whether a header stands before the frame whose length reaches past it.
  bool has_header_before(std::size_t start, std::size_t end) const {
    for (std::size_t outer = 0; outer + rtu_header <= start; ++outer) {
      const Bytes bytes = received_.subspan(outer);
      const auto claimed = claimed_size(bytes);
      if (request_for(bytes) != nullptr) {
        if (outer + claimed.value_or(max_rtu_frame) >= end + crc_size) return true;
      } else if (outer == 0 && claimed >= end + crc_size && claimed <= max_rtu_frame) {
        // A stranger's header may be noise. In the end it counts only if its frame came at that
        // very length, or if it is the awaited reply with its address hit.
        if (silence_ != AfterLastByte::final || claimed == received_.size() ||
            resembles_reply(bytes))
          return true;
      }
    }
    return false;
  }

  /// With other bytes on both sides, the frame may lie in a long reply whose header was hit.
  bool may_have_lost_its_header(std::size_t start, std::size_t end) const {
    if (received_.size() < end + crc_size) return false;
    const std::size_t outer_pdu = rtu_header - 1 + end - start;
    return expected_.devices.longest_owed(expected_.now) >= outer_pdu ||
           (expected_.current != nullptr &&
            predicted_reply_length(expected_.current->pdu).value_or(Pdu::capacity) >= outer_pdu);
  }

  Finding finding(std::size_t start, const Reading& reading) const {
    const Bytes frame = received_.subspan(start, reading.size);
    return {start, reading.kind, reading.size, Address{frame[0]},
            reading.kind == Kind::cut_off ? Pdu() : Pdu(rtu_pdu(frame))};
  }

  Bytes received_;
  AfterLastByte silence_;
  const Expectations& expected_;
  UnderWay under_way_ = UnderWay::none;
};

}  // namespace

Finding find_rtu_reply(Bytes received, AfterLastByte silence, const Expectations& expectations) {
  return Search(received, silence, expectations).run();
}

}  // namespace rtugate
