#include "gateway/core/device/health.hpp"

#include <algorithm>
#include <utility>

namespace rtugate {
namespace {

/// A read counts as never answered once it has failed in so many spells. Fewer may be power cuts.
constexpr int ignored_after = 3;
/// More than the largest `offline_after`.
constexpr int max_silences = 10'000;

}  // namespace

void Health::heard(Time now) {
  is_silent_ = is_expected_back_ = false;
  silences_ = 0;
  last_heard_ = now;
}

void Health::stayed_silent(ReadRecord* read, bool is_retry, Time now) {
  if (!std::exchange(is_silent_, true)) {
    ++spell_;
    spell_began_ = now;
  }
  is_expected_back_ = false;
  if (read != nullptr) {
    // Many devices ignore a read of what they lack, and are no less alive for it.
    const bool may_be_ignored = !read->was_ever_answered || read->misses >= ignored_after;
    const bool is_first = std::exchange(read->missed_spell, spell_) != spell_;
    if (is_first) read->misses = std::min(read->misses + 1, ignored_after);
    if (may_be_ignored && last_heard_ != long_ago && (is_first || is_retry)) return;
  }
  silences_ = std::min(silences_ + 1, max_silences);
}

std::optional<DeviceState> Health::state() const {
  if (is_silent_) return is_offline() ? DeviceState::offline : DeviceState::silent;
  return last_heard_ == long_ago ? std::nullopt : std::optional(DeviceState::up);
}

bool Health::expects_failure(const ReadRecord& read) const {
  if (offline_after_ == 0 || is_expected_back_) return false;
  return read.misses >= ignored_after || (is_offline() && read.missed_spell == spell_);
}

bool Health::failed_together_with(const Health& other) const {
  return is_silent_ && other.is_silent_ && last_heard_ < other.spell_began_ &&
         other.last_heard_ < spell_began_;
}

}  // namespace rtugate
