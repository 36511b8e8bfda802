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

Advice Evidence::advise(const Key& key, const Tally& tally, const LineSettings& line) const {
  const auto [symptom, subject] = key;
  const auto times = reply_times_.find(subject);
  const Duration slowest =
      times == reply_times_.end() ? Duration{} : std::ranges::max(times->second.copy());
  return advice_for({symptom,
                     subject,
                     {tally.detail, tally.request, tally.bytes, tally.offer, tally.listener},
                     in_milliseconds(slowest)},
                    line);
}

bool Evidence::stands(const Key& key, Time now) const {
  const auto is_established = [&](const Key& which) {
    const auto found = tallies_.find(which);
    return found != tallies_.end() &&
           found->second.count >= rule_of(which.first).sightings_needed &&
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

void Evidence::seen(Symptom symptom, int subject, const Sighting& sighting,
                    const LineSettings& line, Time now) {
  Tally& tally = tallies_[{symptom, subject}];
  if (now - tally.last > lifetime) tally.count = 0;
  const bool keeps_longest = has_time(symptom) && tally.count > 0;
  tally.detail = keeps_longest ? std::max(tally.detail, sighting.detail) : sighting.detail;
  tally.request.assign(sighting.request.begin(), sighting.request.end());
  tally.bytes.assign(sighting.bytes.begin(), sighting.bytes.end());
  tally.offer = sighting.offer;
  tally.listener = sighting.listener;
  const int sightings_needed = rule_of(symptom).sightings_needed;
  tally.count = std::min(tally.count + 1, sightings_needed);
  tally.good_since = 0;
  tally.last = now;
  if (stands({symptom, subject}, now) && now - std::exchange(tally.last_stood, now) > news_after) {
    news_.push_back(advise({symptom, subject}, tally, line));
  }
}

void Evidence::not_seen(Symptom symptom, int subject, Bytes request) {
  const auto found = tallies_.find({symptom, subject});
  if (found == tallies_.end() || found->second.count == 0) return;
  Tally& tally = found->second;
  if (!tally.request.empty() &&
      !same_bytes(function_and_register(tally.request), function_and_register(request))) {
    return;
  }
  if (++tally.good_since >= rule_of(symptom).cleared_by) tally.count = 0;
}

void Evidence::rule_out(Symptom symptom, int subject) {
  if (const auto found = tallies_.find({symptom, subject}); found != tallies_.end()) {
    found->second.count = 0;
  }
}

void Evidence::answered_in(int address, Duration time) { reply_times_[address].next() = time; }

std::vector<Advice> Evidence::advice(const LineSettings& line, Time now) const {
  std::vector<Advice> all;
  for (const auto& [key, tally] : tallies_) {
    if (stands(key, now)) all.push_back(advise(key, tally, line));
  }
  return all;
}

}  // namespace rtugate
