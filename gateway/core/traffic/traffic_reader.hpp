#pragma once

#include <functional>
#include <vector>

#include "config/settings.hpp"
#include "gateway/core/traffic/frame_finder.hpp"

namespace rtugate {

/// A piece of a wire's traffic. Every byte is in one, in order.
struct HeardFrame : FoundFrame {
  Bytes bytes;
  Time began;
  Time ended;
  /// It may be the reply to the request that came last, and is the first frame that may.
  bool follows_its_request = false;
};

/// Cuts the traffic of a wire whose master is another into frames, however the adapter batches it.
class TrafficReader {
 public:
  /// It must not call back.
  using Handler = std::function<void(const HeardFrame&)>;

  /// `port` has the framing and the wire, and must outlive it.
  TrafficReader(const LineSettings& port, Handler handler)
      : port_(port), handler_(std::move(handler)) {}

  void received(Bytes bytes, Time now);
  void advance(Time now);
  /// When `advance` next has something to do.
  Time deadline() const;
  /// Waits for no more of what has begun.
  void flush() { examine(AfterLastByte::final); }
  /// The gateway has answered the last request itself.
  void answered() { last_request_.clear(); }
  /// The first copy of the frame until then is echo. With `is_sure`, so is a later one, unless
  /// another good frame has come first.
  void expect_echo(Bytes frame, Time until, bool is_sure);
  void expect_no_echo() { echo_.clear(); }
  /// Until when it is expected, if it has not come.
  Time echo_due() const { return echo_.empty() ? long_ago : echo_until_; }

  /// Whether the wire has been quiet, or has brought only a few bytes that no more have followed.
  bool is_idle() const {
    return bytes_.empty() || (bytes_.size() <= max_noise_bytes && examined_ != AfterLastByte::none);
  }
  Time last_arrival() const { return last_arrival_; }

 private:
  void examine(AfterLastByte silence);
  bool answers_last_request(const FoundFrame& found) const;
  void take(const FoundFrame& found);

  const LineSettings& port_;
  Handler handler_;
  /// A finder leaves no more than two of the longest frames in it.
  std::vector<std::uint8_t> bytes_;
  std::vector<Time> arrivals_;
  Time last_arrival_ = long_ago;
  AfterLastByte examined_ = AfterLastByte::none;
  std::size_t missing_ = 0;
  Address asked_{};
  Pdu last_request_;
  Frame echo_;
  Time echo_until_ = never;
  bool is_echo_sure_ = false;
};

}  // namespace rtugate
