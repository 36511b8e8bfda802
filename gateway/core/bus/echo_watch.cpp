#include "gateway/core/bus/echo_watch.hpp"

#include <algorithm>

namespace rtugate {

Echo EchoWatch::echo() const {
  const Echo setting = line_.settings.echo;
  return setting == Echo::automatic ? learner_.learned() : setting;
}

void EchoWatch::sent(const Frame& frame, bool reply_may_equal, Time earliest_reply) {
  if (reply_may_equal_ && surely_echoes()) keep_awaited_echo();
  sent_ = frame;
  is_awaited_ = line_.settings.framing != Framing::mbap;
  has_had_reply_ = has_echoed_ = false;
  reply_may_equal_ = reply_may_equal;
  earliest_reply_ = earliest_reply;
}

void EchoWatch::expect(Expectations& expectations, std::size_t too_soon, Time now) const {
  if (!is_awaited_ || (reply_may_equal_ && echo() == Echo::no && !surely_echoes())) return;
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
  has_echoed_ = true;
  if (!reply_may_equal_) learn_of_echo();  // else only a reply behind it shows what it was
}

void EchoWatch::learn_of_echo() {
  EchoLearner learner = learner_;
  learner.echo_heard();
  learn(learner);
}

void EchoWatch::reply_came() {
  has_had_reply_ = true;
  kept_.clear();
  if (has_echoed_) learn_of_echo();
}

void EchoWatch::nothing_like_it_came(bool was_answered) {
  if (!is_awaited_ || (reply_may_equal_ && was_answered)) return;
  EchoLearner learner = learner_;
  learner.no_echo_heard(was_answered);
  learn(learner);
}

void EchoWatch::port_closed() {
  if (echo() != Echo::no || surely_echoes()) keep_awaited_echo();
  is_awaited_ = false;
}

void EchoWatch::keep_awaited_echo() {
  constexpr std::size_t most = 64;
  if (!is_awaited_ || has_had_reply_) return;
  if (kept_.size() == most) kept_.pop_front();
  kept_.push_back(sent_);
}

bool EchoWatch::take_kept_echo(Bytes frame) {
  const auto kept = std::ranges::find_if(kept_, [&](auto& one) { return same_bytes(frame, one); });
  if (kept == kept_.end()) return false;
  // If the same write has gone out again, this may as well have been its acknowledgement. To keep
  // that one's echo in turn would swallow the next acknowledgement too.
  has_had_reply_ |= *kept == sent_;
  kept_.erase(kept_.begin(), kept + 1);
  return true;
}

void EchoWatch::learn(const EchoLearner& learner) {
  const Echo before = echo();
  learner_ = learner;
  if (echo() != before) line_.observer->echo_changed(echo());
}

}  // namespace rtugate
