#include "gateway/monitor/records/line_use.hpp"

#include <algorithm>
#include <utility>

namespace rtugate {
namespace {

constexpr Duration load_step = 5s;
constexpr std::int64_t load_steps = 60;
constexpr Duration use_period = 30s;
constexpr std::size_t max_masters_counted = 256;

}  // namespace

std::string rule_name(const Master& master) {
  const auto rule = master.rule();
  return rule ? rule->name : "";
}

void LineUse::add(const Transaction& transaction) {
  busy_ += transaction.busy;
  const Duration clock = transaction.ended.time_since_epoch();
  for (Duration from = clock - std::min(transaction.busy, load_steps * load_step); from < clock;) {
    const std::int64_t number = from / load_step;
    const Duration to = std::min(clock, (number + 1) * load_step);
    steps_[number] += to - std::exchange(from, to);
  }
  steps_.erase(steps_.begin(), steps_.lower_bound(clock / load_step - load_steps));

  auto& [present, previous] = periods_;
  if (const std::int64_t before = std::exchange(period_number_, clock / use_period);
      before != period_number_) {
    previous = std::exchange(present, {});
    if (period_number_ != before + 1) previous.clear();
  }
  for (const Request* request : transaction.requests) {
    const Duration part = transaction.busy / std::ssize(transaction.requests);
    if (const auto rule = request->master->rule()) {
      OfRule& use = rules_[rule->name];
      use.busy += part;
      if (!is_read(request->pdu)) ++use.writes[request->address];
    }
    const std::uint64_t id = request->master->identity().id;
    const auto has_room = [&] {
      return present.size() < max_masters_counted || present.contains(id);
    };
    if (!has_room()) join_closed(present);
    if (has_room()) present.try_emplace(id, OfMaster{request->master}).first->second.busy += part;
  }
}

void LineUse::join_closed(Period& period) {
  std::map<std::pair<decltype(IpAddress::bytes), const MasterRule*>, OfMaster*> firsts;
  for (auto entry = period.begin(); entry != period.end();) {
    OfMaster& use = entry->second;
    OfMaster* first =
        use.master->is_gone()
            ? firsts.try_emplace({use.master->identity().ip.bytes, use.master->rule().get()}, &use)
                  .first->second
            : &use;
    if (first != &use) first->busy += use.busy;
    entry = first != &use ? period.erase(entry) : std::next(entry);
  }
}

void LineUse::keep_rules(const std::vector<MasterRule>& rules) {
  std::erase_if(rules_, [&](const auto& entry) {
    return std::ranges::count(rules, entry.first, &MasterRule::name) == 0;
  });
}

void LineUse::forget_address(Address address) {
  for (auto& [name, use] : rules_) use.writes.erase(address);
}

std::vector<double> LineUse::load(Time now) const {
  std::vector<double> shares;
  const std::int64_t present = now.time_since_epoch() / load_step;
  for (std::int64_t step = present - load_steps; step < present; ++step) {
    const auto found = steps_.find(step);
    shares.push_back(found == steps_.end()
                         ? 0
                         : std::min(1.0, in_seconds(found->second) / in_seconds(load_step)));
  }
  return shares;
}

std::vector<LineUse::Share> LineUse::shares(Time since, Time now) const {
  const std::int64_t present = now.time_since_epoch() / use_period;
  const Duration span =
      std::max<Duration>(now - std::max(since, Time((present - 1) * use_period)), 1ms);
  std::vector<Share> all;
  for (int age = 0; age < 2 && period_number_ - age >= present - 1; ++age) {
    for (const auto& [id, use] : periods_[age])
      all.push_back({use.master, in_seconds(use.busy) / in_seconds(span)});
  }
  return all;
}

}  // namespace rtugate
