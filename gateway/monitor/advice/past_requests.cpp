#include "gateway/monitor/advice/past_requests.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {

void PastRequests::answered(const Transaction& transaction) {
  answered_by_ = transaction.address;
  answered_request_.clear();
  answered_request_.append(transaction.request);
  answered_at_ = transaction.ended;
}

void PastRequests::met_silence(const Transaction& transaction, const FrameContent& request) {
  constexpr std::size_t max_missed = 64;
  missed_.push_front({transaction.address, request, transaction.started});
  if (missed_.size() > max_missed) missed_.pop_back();
}

bool PastRequests::is_second_reply(Address from, Bytes pdu, Time now) const {
  return from == answered_by_ && now - answered_at_ < 200ms &&
         fit(answered_request_, pdu) != Fit::no;
}

template <typename Matches>
std::optional<PastRequests::Missed> PastRequests::take_newest(Matches matches) {
  const auto found = std::ranges::find_if(missed_, matches);
  if (found == missed_.end()) return std::nullopt;
  const Missed missed = *found;
  missed_.erase(found);
  return missed;
}

std::optional<PastRequests::Missed> PastRequests::take_missed(std::uint16_t id) {
  return take_newest([id](const Missed& missed) { return missed.request.id == id; });
}

std::optional<PastRequests::Missed> PastRequests::take_missed(std::optional<Address> from,
                                                              Bytes pdu, Time now) {
  return take_newest([&](const Missed& missed) {
    return from.value_or(missed.address) == missed.address && now - missed.at < 2min &&
           fit(missed.request.pdu, pdu) == Fit::exactly;
  });
}

}  // namespace rtugate
