#include "gateway/core/bus/echo_watch.hpp"

#include <utility>

namespace rtugate {

Echo EchoWatch::echo() const {
  const Echo setting = line_.settings.echo;
  return setting == Echo::automatic ? learner_.learned() : setting;
}

void EchoWatch::sent(const Frame& frame, bool reply_may_equal, Time earliest_reply) {
  sent_ = frame;
  is_awaited_ = line_.settings.framing != Framing::mbap;
  has_had_reply_ = false;
  reply_may_equal_ = reply_may_equal;
  earliest_reply_ = earliest_reply;
}

void EchoWatch::expect(Expectations& expectations, std::size_t too_soon, Time now) const {
  if (!is_awaited_ || (reply_may_equal_ && echo() == Echo::no)) return;
  expectations.echo = sent_;
  expectations.echo_is_certain = echo() == Echo::yes;
  if (reply_may_equal_ && echo() == Echo::automatic && now >= earliest_reply_) {
    expectations.echo_within = too_soon;
  }
}

bool EchoWatch::may_be_damaged_echo(std::size_t size, std::size_t too_soon) const {
  return is_awaited_ && (echo() == Echo::yes || (echo() == Echo::automatic && too_soon >= size));
}

void EchoWatch::echo_came() {
  kept_.clear();
  is_awaited_ = false;
  if (reply_may_equal_) return;  // then it proves nothing
  EchoLearner learner = learner_;
  learner.echo_heard();
  learn(learner);
}

void EchoWatch::reply_came() {
  has_had_reply_ = true;
  kept_.clear();
}

void EchoWatch::nothing_like_it_came(bool was_answered) {
  if (!is_awaited_ || reply_may_equal_) return;
  EchoLearner learner = learner_;
  learner.no_echo_heard(was_answered);
  learn(learner);
}

void EchoWatch::port_closed() {
  if (std::exchange(is_awaited_, false) && !has_had_reply_ && echo() != Echo::no) kept_ = sent_;
}

bool EchoWatch::take_kept_echo(Bytes frame) {
  if (!same_bytes(frame, kept_)) return false;
  // If the same write has gone out again, this may as well have been its acknowledgement. To keep
  // that one's echo in turn would swallow the next acknowledgement too.
  has_had_reply_ |= kept_ == sent_;
  kept_.clear();
  return true;
}

void EchoWatch::learn(const EchoLearner& learner) {
  const Echo before = echo();
  learner_ = learner;
  if (echo() != before) line_.observer->echo_changed(echo());
}

}  // namespace rtugate
