#include "gateway/core/device/doubt.hpp"

#include <algorithm>
#include <array>

namespace rtugate {
namespace {

/// After each sign, in listening times. Once through ends the doubt.
constexpr std::array pauses{1, 0, 0, 2, 0, 0, 1};
constexpr int rounds_after_slowness = 3;

}  // namespace

void Doubt::prompt_but_doubtful(Digest reply, bool is_news) {
  ++signs_;
  is_proved_by_values_ = false;
  if (reply != news_ || !is_news) times_news_ = 0;
  if (is_news) ++times_news_;
  news_ = reply;
}

/// Doubtful replies that equal the sure one, and not what their debts had brought, were replies to
/// the same read. Equal values alone show nothing, as many registers hold zero.
void Doubt::prompt_and_sure(Digest reply, bool is_unchanged, std::size_t still_owed) {
  ++signs_;
  is_proved_by_values_ = reply == news_ && is_unchanged && times_news_ >= still_owed;
  times_news_ = 0;
}

void Doubt::slow_reply() {
  has_been_slow_ = true;
  silence();
}

void Doubt::silence() {
  signs_ = 0;
  times_news_ = 0;
  is_proved_by_values_ = false;
}

int Doubt::signs_wanted() const {
  const int enough = int{pauses.size()} * (has_been_slow_ ? rounds_after_slowness : 1);
  return is_proved_by_values_ ? 0 : std::max(enough - signs_, 0);
}

int Doubt::pause() const {
  return signs_ == 0 || is_over() ? 1 : pauses[(signs_ - 1) % pauses.size()];
}

}  // namespace rtugate
