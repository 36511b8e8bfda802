#include "gateway/core/device/health.hpp"

#include <algorithm>

namespace rtugate {
namespace {

/// A read counts as never answered once it has failed in so many spells. Fewer may be power cuts.
constexpr int hopeless_after = 3;
/// More than the largest `offline_after`.
constexpr int max_silences = 10'000;

}  // namespace

void Health::heard(Time now) {
  silences_ = 0;
  last_heard_ = now;
  is_expected_back_ = false;
}

void Health::stayed_silent(ReadRecord* read, Time now) {
  if (silences_ == 0) {
    ++spell_;
    spell_began_ = now;
  }
  silences_ = std::min(silences_ + 1, max_silences);
  is_expected_back_ = false;
  if (read == nullptr || read->missed_spell == spell_) return;
  read->missed_spell = spell_;
  read->misses = std::min(read->misses + 1, hopeless_after);
}

std::optional<DeviceState> Health::state() const {
  if (silences_ == 0)
    return last_heard_ == long_ago ? std::nullopt : std::optional(DeviceState::up);
  const bool is_offline = offline_after_ > 0 && silences_ >= offline_after_;
  return is_offline ? DeviceState::offline : DeviceState::silent;
}

bool Health::expects_failure(const ReadRecord& read) const {
  if (offline_after_ == 0 || is_expected_back_) return false;
  return read.misses >= hopeless_after ||
         (state() == DeviceState::offline && read.missed_spell == spell_);
}

bool Health::failed_together_with(const Health& other) const {
  return silences_ > 0 && other.silences_ > 0 && last_heard_ < other.spell_began_ &&
         other.last_heard_ < spell_began_;
}

}  // namespace rtugate
