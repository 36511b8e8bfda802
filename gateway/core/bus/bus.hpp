#pragma once

#include <optional>
#include <utility>

#include "gateway/core/bus/echo_watch.hpp"
#include "gateway/core/bus/framing_rules.hpp"
#include "gateway/core/bus/receive_buffer.hpp"
#include "gateway/core/device/devices.hpp"

namespace rtugate {

/// How a transmission ended.
struct Ending {
  Transmission transmission;
  Result result;
  /// With a reply: when the oldest transmission started that it may answer.
  Time asked_at;
  /// Whether anything came that was recognisably the device's.
  bool device_heard = false;
  /// Whether something is still sending, so that a retry could not follow.
  bool bus_jammed = false;
  /// Whether the connection has to be made anew.
  bool stream_broken = false;
  std::optional<Duration> response_time;
  Duration busy{};
  Duration silence_before{};
};

/// One transaction at a time: when the wire is free, and which of the bytes that come back are
/// frames. Whose reply a frame is, its device says.
///
///     gap | request | timeout | reply's wire time |
///         transmit  sent                          reply_due, or later once the reply has begun
///
/// The next request waits for the last of four times: the gap after `silent_since_`, and
/// `traffic_until_`, `reply_until_` and `paused_until_`.
class Bus {
 public:
  class Owner {
   public:
    virtual ~Owner() = default;
    virtual void transmission_ended(const Ending& ending, Time now) = 0;
    /// A good reply has come that can only answer this request, whose transaction is over.
    virtual void late_reply_came(const Transmission& request, const Result& result, Time arrived,
                                 Time now) = 0;
  };

  Bus(const LineContext& line, Devices& devices, Owner& owner)
      : line_(line), devices_(devices), owner_(owner) {}

  /// What was learned about echo holds for the `same_adapter` only.
  void opened(Time now, bool same_adapter);
  void closed(Time now);

  bool is_transacting() const { return current_.has_value(); }
  /// When a request to this device may start, if nothing more is heard.
  Time free_at(const DeviceSettings& device) const;
  /// The same for the device that needs the shortest gap.
  Time free_at() const;

  /// Starts a transaction, and returns the frame to write. It fills in the tag and the times.
  Bytes transmit(Transmission transmission, Time now);
  /// The frame was written at this time, which may be later than planned.
  void sent(Time at);
  /// Not one byte of it was written.
  Transmission not_sent() { return std::exchange(current_, std::nullopt)->transmission; }

  void received(Bytes bytes, Time now);
  void advance(Time now);
  /// When `advance` next has something to do.
  Time deadline() const;

  Echo echo() const { return echo_.echo(); }
  /// Whether a stream has lost its framing, which only a new connection mends.
  bool is_broken() const { return broken_; }
  /// When the transaction ends if nothing is heard.
  Time reply_due() const;
  /// How many transactions in a row have brought nothing but echo.
  int mute_transactions() const { return mute_transactions_; }

 private:
  struct Current {
    Transmission transmission;
    Duration silence_before{};
    Duration timeout{};
    /// The PDU that its reply may have.
    std::size_t reply_size = 0;
    /// After a doubtful reply: until when to wait for a second.
    std::optional<Time> listening_until;
    std::size_t unexplained_bytes = 0;
    /// Bytes have come that are recognisably the device's.
    bool was_heard = false;
    bool reply_cut_off = false;
  };

  /// The reply that ends a transaction, whole or damaged.
  struct Answered {
    Time asked_at;
    Duration response_time;
  };

  const FramingRules& rules() const { return rules_of(line_.settings.framing); }
  /// Those of the device that was asked last.
  const DeviceSettings& device() const { return line_.settings.device(last_address_); }
  const Transmission* awaited() const;
  std::optional<Address> asked_address() const;
  Time give_up_at() const;
  Duration time_for_reply(std::size_t pdu_size, std::size_t already_here = 0) const;

  void hold_the_wire(Time now);
  Expectations expectations(Time now) const;
  void examine(AfterLastByte silence, Time now);
  void take(const Finding& finding, Time now);
  void take_reply(const Finding& finding, Time now);
  bool may_count(const Finding& finding, const Reply& reply, Address sender) const;
  void follow_verdict(const Finding& finding, const Verdict& verdict, const Reply& reply,
                      Address sender, Time arrived);
  void take_stray(const Finding& finding, Address sender);
  Discard reason_for_stray(const Finding& finding, Address sender) const;
  void discard_noise(std::size_t count);
  void consume(std::size_t count, WireBytes report);

  void give_up(Time now);
  void end(const Result& result, const std::optional<Answered>& answered, Time now);

  const LineContext& line_;
  Devices& devices_;
  Owner& owner_;
  EchoWatch echo_{line_};
  ReceiveBuffer buffer_;
  std::optional<Current> current_;
  Frame outgoing_;
  Address last_address_{};
  std::uint16_t last_tag_ = 0;

  Finding::UnderWay under_way_ = Finding::UnderWay::none;
  bool silence_examined_ = true;
  /// The size of a reply that was given up half-way, and whose rest may yet come; else 0.
  std::size_t cut_off_bytes_ = 0;
  /// The end of the last byte on the wire, sent or received.
  Time silent_since_ = long_ago;
  /// While bytes that came may be the first batch of more.
  Time traffic_until_ = long_ago;
  /// A reply that is owed has begun, and its rest may take until then to be handed over.
  Time reply_until_ = long_ago;
  /// After connecting, a broadcast or a timeout as the settings say, or for a device's second
  /// reply.
  Time paused_until_ = long_ago;
  /// The end of the last transaction, with its pause.
  Time busy_until_ = long_ago;
  bool broken_ = false;
  bool has_had_frame_ = false;
  int mute_transactions_ = 0;
};

}  // namespace rtugate
