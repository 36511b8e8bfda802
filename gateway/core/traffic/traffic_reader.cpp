#include "gateway/core/traffic/traffic_reader.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "gateway/core/bus/framing_rules.hpp"

namespace rtugate {
namespace {

// In characters: what common UARTs hold back, and what the greediest do.
constexpr std::size_t usual_batch = 17;
constexpr std::size_t longest_batch = 48;
constexpr std::size_t bytes_at_once = 256;

}  // namespace

void TrafficReader::received(Bytes bytes, Time now) {
  if (bytes_.empty() && now > echo_until_ && !is_echo_sure_) expect_no_echo();
  while (!bytes.empty()) {
    const Bytes part = bytes.first(std::min(bytes.size(), bytes_at_once));
    bytes = bytes.subspan(part.size());
    bytes_.insert(bytes_.end(), part.begin(), part.end());
    arrivals_.resize(bytes_.size(), now);
    last_arrival_ = now;
    examine(AfterLastByte::none);
  }
}

void TrafficReader::advance(Time now) {
  while (now >= deadline())
    examine(examined_ == AfterLastByte::none ? AfterLastByte::ends_frame : AfterLastByte::final);
}

Time TrafficReader::deadline() const {
  if (bytes_.empty()) return never;
  const DeviceSettings& device = port_.defaults;
  const Time silence =
      last_arrival_ + std::max(device.effective_frame_silence(), device.wire.time_of(usual_batch));
  if (examined_ == AfterLastByte::none) return silence;
  // An adapter may hand the rest of a frame over in one piece.
  return silence + device.wire.time_of(std::max(missing_, longest_batch)) +
         rules_of(port_.framing).legal_pause;
}

void TrafficReader::expect_echo(Bytes frame, Time until, bool is_sure) {
  echo_ = Frame(frame);
  echo_until_ = until;
  is_echo_sure_ = is_sure;
}

void TrafficReader::examine(AfterLastByte silence) {
  examined_ = silence;
  const auto find = port_.framing == Framing::ascii ? find_ascii_frame : find_rtu_frame;
  while (!bytes_.empty()) {
    const FoundFrame found =
        find({bytes_, arrivals_, port_.defaults.wire, silence, asked_, last_request_, echo_});
    missing_ = found.missing;
    if (found.kind == FoundFrame::Kind::nothing) return;
    take(found);
  }
}

bool TrafficReader::answers_last_request(const FoundFrame& found) const {
  if (last_request_.empty() || found.address != asked_ ||
      function_answered(found.pdu) != last_request_[0])
    return false;
  if (found.kind != FoundFrame::Kind::request) return true;
  // Otherwise it is its master's repeat, or its next request.
  return reply_may_equal(last_request_) &&
         (!predicted_reply_length(last_request_) || found.pdu == last_request_);
}

void TrafficReader::take(const FoundFrame& found) {
  const Time ended = arrivals_[found.size - 1];
  const Time began = std::min(arrivals_[0], ended - port_.defaults.wire.time_of(found.size));
  HeardFrame frame{found, Bytes(bytes_).first(found.size), began, ended};
  if (found.kind != FoundFrame::Kind::noise) {
    frame.follows_its_request = answers_last_request(found);
    const bool asks = found.kind == FoundFrame::Kind::request && !frame.follows_its_request;
    asked_ = found.address;
    last_request_ = asks ? found.pdu : Pdu();
    // An adapter may still have held a frame that was sent just before ours.
    if (found.kind == FoundFrame::Kind::echo || ended > echo_until_) {
      expect_no_echo();
    } else {
      is_echo_sure_ = false;
    }
  } else if (examined_ == AfterLastByte::final && found.size > max_noise_bytes) {
    last_request_.clear();  // that was its reply, or its master has moved on
  }
  handler_(frame);
  const auto count = static_cast<std::ptrdiff_t>(found.size);
  bytes_.erase(bytes_.begin(), bytes_.begin() + count);
  arrivals_.erase(arrivals_.begin(), arrivals_.begin() + count);
}

}  // namespace rtugate
