#include "gateway/core/device/doubt.hpp"

#include <array>

namespace rtugate {
namespace {

/// After each prompt reply, in listening times. Once through ends the doubt.
constexpr std::array pauses{1, 0, 0, 2, 0, 0, 1};

}  // namespace

void Doubt::prompt_but_doubtful(Digest reply, const ReadRecord& older) {
  ++prompt_replies_;
  is_proved_by_data_ = false;
  const bool is_news = older.digest.value_or(reply) != reply;
  times_news_ = !is_news ? 0 : reply == news_ ? times_news_ + 1 : 1;
  news_ = reply;
}

/// Doubtful replies that equal the sure one, and not what the older reads had brought, were replies
/// to the same read. Equal values alone show nothing, as many registers hold zero.
void Doubt::prompt_and_sure(Digest reply, const ReadRecord& read, std::size_t still_owed) {
  ++prompt_replies_;
  is_proved_by_data_ =
      reply == news_ && read.digest.value_or(reply) == reply && times_news_ >= still_owed;
  times_news_ = 0;
}

bool Doubt::is_over() const { return is_proved_by_data_ || prompt_replies_ >= int{pauses.size()}; }

int Doubt::pause() const {
  return prompt_replies_ == 0 || is_over() ? 1 : pauses[(prompt_replies_ - 1) % pauses.size()];
}

}  // namespace rtugate
