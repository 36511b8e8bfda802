#include "gateway/monitor/advice/past_requests.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

void PastRequests::answered(const Transaction& transaction, std::optional<std::uint16_t> id) {
  answer_.pdu.clear();
  answer_.pdu.append(transaction.reply);
  answer_.id = id;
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

bool PastRequests::is_copy(const FrameContent& frame) const {
  return frame.id && frame.id == answer_.id && frame.pdu == answer_.pdu;
}

bool PastRequests::suits_another_than(Address address, Bytes pdu, Time now) const {
  return std::ranges::any_of(missed_, [&](const Missed& missed) {
    return missed.address != address && now - missed.at < reply_owed_for &&
           fit(missed.request.pdu, pdu) != Fit::no;
  });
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

std::optional<PastRequests::Missed> PastRequests::take_missed_oddly(Address from, Bytes pdu,
                                                                    Time now) {
  return take_newest([&](const Missed& missed) {
    const Bytes request = missed.request.pdu;
    return now - missed.at < reply_owed_for &&
           (missed.address == from ? is_plain_write(request) && pdu[0] == request[0]
                                   : fit(request, pdu) == Fit::exactly);
  });
}

}  // namespace rtugate
