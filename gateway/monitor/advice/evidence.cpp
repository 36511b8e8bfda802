#include "gateway/monitor/advice/evidence.hpp"

#include <algorithm>

namespace rtugate {
namespace {

constexpr Duration news_after = 6h;

Bytes function_and_register(Bytes request) {
  return request.first(std::min<std::size_t>(request.size(), 3));
}

bool has_time(Symptom symptom) {
  return symptom == Symptom::late_replies || symptom == Symptom::needs_repeat ||
         symptom == Symptom::transaction_ids;
}

}  // namespace

Advice Evidence::advise(const Key& key, const Signs& signs, const LineSettings& line) const {
  const auto [symptom, subject] = key;
  const auto times = reply_times_.find(subject);
  const Duration slowest =
      times == reply_times_.end() ? Duration{} : std::ranges::max(times->second.copy());
  return advice_for({symptom,
                     subject,
                     {signs.detail, signs.request, signs.bytes, signs.offer, signs.listener},
                     in_milliseconds(slowest)},
                    line);
}

bool Evidence::stands(const Key& key, Time now) const {
  const auto is_established = [&](const Key& which) {
    const auto found = signs_.find(which);
    return found != signs_.end() && found->second.count >= rule_of(which.first).signs_needed &&
           now - found->second.last <= lifetime;
  };
  const auto accounts_for_it = [&](Symptom trouble) {
    return accounts_for(trouble, key.first) && is_established({trouble, Observation::whole_line});
  };
  return is_established(key) &&
         std::ranges::none_of(std::array{Symptom::silent_line, Symptom::disturbed_line,
                                         Symptom::telnet, Symptom::wrong_length},
                              accounts_for_it);
}

void Evidence::seen(Symptom symptom, int subject, const Sign& sign, const LineSettings& line,
                    Time now) {
  Signs& signs = signs_[{symptom, subject}];
  if (now - signs.last > lifetime) signs.count = 0;
  const bool keeps_longest = has_time(symptom) && signs.count > 0;
  signs.detail = keeps_longest ? std::max(signs.detail, sign.detail) : sign.detail;
  signs.request.assign(sign.request.begin(), sign.request.end());
  signs.bytes.assign(sign.bytes.begin(), sign.bytes.end());
  signs.offer = sign.offer;
  signs.listener = sign.listener;
  const int signs_needed = rule_of(symptom).signs_needed;
  signs.count = std::min(signs.count + 1, signs_needed);
  signs.good_since = 0;
  signs.last = now;
  if (stands({symptom, subject}, now) && now - std::exchange(signs.last_stood, now) > news_after) {
    news_.push_back(advise({symptom, subject}, signs, line));
  }
}

void Evidence::not_seen(Symptom symptom, int subject, Bytes request) {
  const auto found = signs_.find({symptom, subject});
  if (found == signs_.end() || found->second.count == 0) return;
  Signs& signs = found->second;
  if (!signs.request.empty() &&
      !same_bytes(function_and_register(signs.request), function_and_register(request))) {
    return;
  }
  if (++signs.good_since >= rule_of(symptom).cleared_by) signs.count = 0;
}

void Evidence::rule_out(Symptom symptom, int subject) {
  if (const auto found = signs_.find({symptom, subject}); found != signs_.end()) {
    found->second.count = 0;
  }
}

void Evidence::answered_in(int address, Duration time) { reply_times_[address].next() = time; }

std::vector<Advice> Evidence::advice(const LineSettings& line, Time now) const {
  std::vector<Advice> all;
  for (const auto& [key, signs] : signs_) {
    if (stands(key, now)) all.push_back(advise(key, signs, line));
  }
  return all;
}

}  // namespace rtugate
