#include "gateway/monitor/advice/unanswered_reads.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"
#include "gateway/monitor/advice/evidence.hpp"

namespace rtugate {
namespace {

constexpr std::size_t max_suspects = 16;
constexpr std::size_t max_answered = 256;
constexpr int misses_if_never_answered = 3;
/// A line that loses one reply in four does this to one read in a million.
constexpr int misses_otherwise = 10;

std::uint64_t key_of(Bytes read) {
  std::uint64_t key = 0;
  for (const std::uint8_t byte : read.first(std::min(read.size(), sizeof key))) {
    key = key << 8 | byte;
  }
  return key;
}

}  // namespace

void UnansweredReads::failed(Bytes read, bool follows_own_reply, Time now) {
  explains_last_silence_ = false;
  if (!is_read(read)) return;
  auto suspect = std::ranges::find(suspects_, Pdu(read), &Suspect::read);
  if (suspect == suspects_.end()) {
    if (suspects_.size() == max_suspects) {
      suspects_.erase(std::ranges::min_element(suspects_, {}, &Suspect::misses));
    }
    suspect = suspects_.insert(suspects_.end(), {Pdu(read), was_ever_answered(read)});
  }
  suspect->is_pending = true;
  suspect->was_surely_heard |= follows_own_reply;
  suspect->last_asked = now;
  explains_last_silence_ = suspect->misses > 0 && !suspect->was_ever_answered;
}

bool UnansweredReads::was_ever_answered(Bytes read) const {
  return answered_.contains(key_of(read));
}

bool UnansweredReads::note_answer(Bytes request, Time now) {
  if (is_read(request) && answered_.insert(key_of(request)).second &&
      answered_.size() > max_answered) {
    answered_ = {key_of(request)};
  }
  std::erase_if(suspects_, [&](const Suspect& suspect) {
    return same_bytes(suspect.read, request) || now - suspect.last_asked > Evidence::lifetime;
  });
  bool has_missed = false;
  for (Suspect& suspect : suspects_) {
    if (!std::exchange(suspect.is_pending, false)) continue;
    suspect.misses = std::min(suspect.misses + 1, misses_otherwise);
    has_missed = true;
  }
  explains_last_silence_ &= has_missed;
  return has_missed;
}

const UnansweredReads::Suspect* UnansweredReads::ignored() const {
  const auto found = std::ranges::find_if(suspects_, [](const Suspect& suspect) {
    return suspect.misses >=
           (suspect.was_ever_answered ? misses_otherwise : misses_if_never_answered);
  });
  return found == suspects_.end() ? nullptr : &*found;
}

}  // namespace rtugate
