#include "gateway/core/device/memory/cut_check.hpp"

#include <algorithm>
#include <utility>

namespace rtugate {

CutCheck::Value CutCheck::Value::of(Bytes reply) {
  const Bytes data = reply.subspan(2);
  const auto is_all = [&](std::uint8_t byte) {
    return std::cmp_equal(std::ranges::count(data, byte), data.size());
  };
  return {digest_of(reply), is_all(0) || is_all(0xFF)};
}

bool CutCheck::admit(const Block& whole, Bytes cut, const std::optional<Block>& zeros) {
  const bool may_pass = !is_due_ && !open_ && !is_in_doubt(whole);
  if (may_pass && first_ <= whole.first && whole.last() <= last_ && whole.count <= longest_)
    return true;
  const Value value = Value::of(cut);
  if (may_pass && value == alone_) {
    trust(whole);
    return true;
  }
  open_ = {whole, value, zeros};
  return false;
}

std::optional<CutCheck::Filled> CutCheck::compare(const Block& read, Bytes reply, Time now) {
  const Value before = std::exchange(alone_, Value::of(reply));
  const auto open = std::exchange(open_, std::nullopt);
  if (!open) return std::nullopt;
  const auto& [whole, cut, zeros] = *open;
  is_due_ = false;
  checked_at_ = now;

  const bool only_cut_is_blank = cut.is_blank && !before.is_blank && !alone_.is_blank;
  if (cut != alone_ && (alone_ == before || only_cut_is_blank)) {
    if (!is_in_doubt(whole)) doubted_length_ = whole.count;
    doubts_ = std::min(doubts_ + 1, max_doubts);
    doubts_blanks_ = cut.is_blank;
    const bool is_filled = zeros && covers(*zeros, read) && zeros->count > read.count;
    return is_filled ? std::optional(Filled{whole, *zeros}) : std::nullopt;
  }
  if (is_in_doubt(whole)) {
    const bool agrees = cut == alone_ || cut == before;
    if (agrees ? !(cut.is_blank && doubts_blanks_) : doubts_ < max_doubts) --doubts_;
  } else if (cut != alone_ && cut == before) {
    longest_ = 0;  // either it has just changed, or the cut no longer follows it
    return std::nullopt;
  }
  if (!is_in_doubt(whole)) trust(whole);
  return std::nullopt;
}

void CutCheck::repeat(Time now) {
  is_due_ = true;
  checked_at_ = now;
}

void CutCheck::start_over() {
  open_.reset();
  longest_ = 0;
  is_due_ |= alone_.is_blank;
}

void CutCheck::trust(const Block& whole) {
  first_ = std::min<int>(first_, whole.first);
  last_ = std::max<int>(last_, whole.last());
  longest_ = std::max<int>(longest_, whole.count);
}

}  // namespace rtugate
