#include "gateway/network/open_requests.hpp"

#include <algorithm>
#include <bitset>

#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// Requests closer together than this are pipelined, not repeated.
constexpr Duration pipelining_span = 100ms;

}  // namespace

const OpenRequest* OpenRequests::oldest_incomplete() const {
  const auto found = std::ranges::find(requests_, false, &OpenRequest::is_complete);
  return found == requests_.end() ? nullptr : &*found;
}

const OpenRequest* OpenRequests::given_up_by(const Question& question) const {
  if (held_back_) return nullptr;
  for (const OpenRequest& open : requests_) {
    const Question& older = open.question;
    if (open.is_dropped || question.arrived - older.arrived <= pipelining_span) continue;
    // With transaction ids, only a master that repeats itself without having heard anything has.
    if (framing_ == Framing::rtu ||
        (older.unit == question.unit && older.pdu == question.pdu && last_reply_ < older.arrived)) {
      return &open;
    }
  }
  return nullptr;
}

OpenRequest& OpenRequests::add(const Question& question) {
  if (framing_ == Framing::rtu && given_up_by(question) != nullptr) {
    for (OpenRequest& open : requests_) open.is_dropped = true;
  }
  held_back_ = !requests_.empty() && (held_back_ || requests_.size() + 1 >= limit);
  return requests_.emplace_back(OpenRequest{question});
}

std::optional<Frame> OpenRequests::take_reply(Time now) {
  std::bitset<256> waiting_units;
  for (auto open = requests_.begin(); open != requests_.end();) {
    const Question& question = open->question;
    // Without transaction ids, the order is all that tells replies apart.
    const std::size_t lane = framing_ == Framing::rtu ? 0 : number(question.unit);
    if (open->is_complete && (open->is_dropped || !open->reply)) {
      open = requests_.erase(open);
    } else if (open->is_complete && open->reply && !waiting_units[lane]) {
      const Frame frame = framing_ == Framing::rtu
                              ? rtu_frame(Address{number(question.unit)}, *open->reply)
                              : mbap_frame(question.transaction, question.unit, *open->reply);
      requests_.erase(open);
      last_reply_ = now;
      return frame;
    } else {
      if (!open->is_dropped) waiting_units.set(lane);
      ++open;
    }
  }
  return std::nullopt;
}

}  // namespace rtugate
