#pragma once

#include <deque>

#include "gateway/core/bus/echo_learner.hpp"
#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/line_context.hpp"

namespace rtugate {

/// Whether bytes may be the line's own request, heard again.
///
/// The first copy of a request is echo. But a single write is acknowledged by a copy too. There it
/// is echo if the adapter is known to echo; and while that is unknown, if it came too soon for a
/// device.
class EchoWatch {
 public:
  explicit EchoWatch(const LineContext& line) : line_(line) {}

  /// By the settings, or else as learned.
  Echo echo() const;
  void forget_adapter() { learn({}); }

  /// `earliest_reply` is when a device could have answered in full.
  void sent(const Frame& frame, bool reply_may_equal, Time earliest_reply);
  bool is_too_soon_for_a_reply(Time arrival) const { return arrival < earliest_reply_; }
  /// `too_soon` is how many of the unexplained bytes, from the first, came so.
  void expect(Expectations& expectations, std::size_t too_soon, Time now) const;
  /// Whether so many bad bytes at the front are probably its echo, so the reply is still to come.
  bool may_be_damaged_echo(std::size_t size, std::size_t too_soon) const;

  void echo_came();
  void reply_came();
  /// A transaction has ended with neither a copy nor bytes that could have been one.
  void nothing_like_it_came(bool was_answered);

  /// A serial server may keep an echo for the next connection.
  void port_closed();
  /// Whether the frame is such an echo, which is then expected no more.
  bool take_kept_echo(Bytes frame);

 private:
  /// The echo of a read outweighs a setting, which may have been meant for another adapter.
  bool surely_echoes() const { return echo() == Echo::yes || learner_.learned() == Echo::yes; }
  void keep_awaited_echo();
  void learn_of_echo();
  void learn(const EchoLearner& learner);

  const LineContext& line_;
  EchoLearner learner_;
  Frame sent_;
  /// No copy of `sent_` has come yet.
  bool is_awaited_ = false;
  /// A copy of `sent_` has come, and been taken for echo.
  bool has_echoed_ = false;
  /// Something has come that may have been its reply, and so was behind any echo.
  bool has_had_reply_ = false;
  bool reply_may_equal_ = false;
  Time earliest_reply_ = long_ago;
  /// Frames whose echo had not come when the next went out or the port closed, oldest first. A
  /// network that stalls delivers them later, and they must not pass for replies then.
  std::deque<Frame> kept_;
};

}  // namespace rtugate
