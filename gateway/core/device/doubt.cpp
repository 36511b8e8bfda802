#include "gateway/core/device/doubt.hpp"

#include <array>

namespace rtugate {
namespace {

/// After each sign, in listening times. Once through ends the doubt.
constexpr std::array pauses{1, 0, 0, 2, 0, 0, 1};

}  // namespace

void Doubt::prompt_but_doubtful(Digest reply, const ReadRecord& older) {
  ++signs_;
  is_proved_by_values_ = false;
  const bool is_news = older.values.value_or(reply) != reply;
  times_news_ = !is_news ? 0 : reply == news_ ? times_news_ + 1 : 1;
  news_ = reply;
}

/// Doubtful replies that equal the sure one, and not what their debts had brought, were replies to
/// the same read. Equal values alone show nothing, as many registers hold zero.
void Doubt::prompt_and_sure(Digest reply, const ReadRecord& read, std::size_t still_owed) {
  ++signs_;
  is_proved_by_values_ =
      reply == news_ && read.values.value_or(reply) == reply && times_news_ >= still_owed;
  times_news_ = 0;
}

bool Doubt::is_over() const { return is_proved_by_values_ || signs_ >= int{pauses.size()}; }

int Doubt::pause() const {
  return signs_ == 0 || is_over() ? 1 : pauses[(signs_ - 1) % pauses.size()];
}

}  // namespace rtugate
