#include "gateway/monitor/records/line_record.hpp"

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {

LineRecord::LineRecord(std::shared_ptr<EventList> events, Time now)
    : events_(stats_, frames_, std::move(events)), now_(now) {
  stats_.watched_since = now;
}

void LineRecord::apply(const LineSettings& settings, Units units,
                       const std::vector<MasterRule>& rules) {
  auto copy = std::make_shared<const LineSettings>(settings);
  const std::lock_guard lock(mutex_);
  tell_of_advice();
  const auto before = std::exchange(stats_.settings, std::move(copy));
  diagnosis_.emplace(*stats_.settings);  // the cure may be in the routes, too
  stats_.units = std::make_shared<const Units>(std::move(units));
  stats_.use.keep_rules(rules);
  for (auto& [address, device] : stats_.devices) {
    if (before->devices.contains(address) && !settings.devices.contains(address)) device = {};
    device.learned.reset();  // the line tells anew
    device.heard.clear();
  }
  for (const auto& [address, device] : settings.devices) stats_.devices[address];
  drop_idle_devices();
}

void LineRecord::review(Time now, bool is_last) {
  const std::lock_guard lock(mutex_);
  now_ = std::max(now_, now);
  drop_idle_devices();
  events_.review(now_, is_last);
  tell_of_advice();
}

void LineRecord::drop_idle_devices() {
  std::erase_if(stats_.devices, [this](const auto& entry) {
    if (stats_.is_worth_keeping(entry.first, now_)) return false;
    stats_.use.forget_address(entry.first);
    return true;
  });
}

void LineRecord::tell_of_advice() {
  if (!diagnosis_ || !diagnosis_->evidence.has_news()) return;
  for (const Advice& advice : diagnosis_->evidence.take_news()) events_.advised(advice);
}

void LineRecord::master_gave_up(Address address, Duration waited, Time at) {
  const std::lock_guard lock(mutex_);
  DeviceStats& device = stats_.devices[address];
  ++device.given_up;
  device.last_asked = now_ = std::max(now_, at);
  diagnosis_->masters.gave_up(address, waited, at);
}

void LineRecord::serial_master_gave_up(Address address, const MissedTurn& turn, Time at) {
  const std::lock_guard lock(mutex_);
  DeviceStats& device = stats_.devices[address];
  ++device.given_up;
  device.last_asked = now_ = std::max(now_, at);
  if (stats_.settings->listen_only) return;
  diagnosis_->masters.serial_master_gave_up(address, turn, device.state == DeviceState::up, at);
}

LineStats LineRecord::stats() const {
  const std::lock_guard lock(mutex_);
  LineStats copy = stats_;
  if (diagnosis_) copy.evidence = diagnosis_->evidence;
  // After a reload the line tells of all that it knows.
  std::erase_if(copy.devices,
                [this](const auto& entry) { return !stats_.is_worth_keeping(entry.first, now_); });
  return copy;
}

bool LineRecord::is_up() const {
  const std::lock_guard lock(mutex_);
  return stats_.up;
}

std::shared_ptr<const LineSettings> LineRecord::settings() const {
  const std::lock_guard lock(mutex_);
  return stats_.settings;
}

std::vector<TrafficEntry> LineRecord::traffic() const {
  const std::lock_guard lock(mutex_);
  return traffic_.copy();
}

std::vector<CapturedFrame> LineRecord::frames() const {
  const std::lock_guard lock(mutex_);
  return frames_.copy();
}

void LineRecord::port_changed(bool up, std::string_view problem) {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(stats_.up, up)) stats_.up_since = now_;
  stats_.problem = problem;
  events_.port_changed(now_);
}

void LineRecord::closed_early(Duration after, Time at) {
  const std::lock_guard lock(mutex_);
  diagnosis_->evidence.seen(Symptom::closes_early, Observation::whole_line,
                            {in_milliseconds(after)}, *stats_.settings, at);
}

void LineRecord::echo_changed(Echo echo) {
  const std::lock_guard lock(mutex_);
  stats_.echo = echo;
}

void LineRecord::devices_replaced() {
  const std::lock_guard lock(mutex_);
  for (auto& [address, device] : stats_.devices) device.forget_state();
  events_.devices_replaced();
}

void LineRecord::device_changed(Address address, DeviceState state) {
  const std::lock_guard lock(mutex_);
  const auto before = std::exchange(stats_.devices[address].state, state);
  if (state == DeviceState::offline && before != state) {
    log::warning("line {}: {} is offline", stats_.settings->name, stats_.words_for(address));
  } else if (state == DeviceState::up && before == DeviceState::offline) {
    log::info("line {}: {} answers again", stats_.settings->name, stats_.words_for(address));
  }
}

void LineRecord::timeouts_changed(Address address, const Timeouts& timeouts) {
  const std::lock_guard lock(mutex_);
  stats_.devices[address].learned = timeouts;
  log_timeout(address);
}

void LineRecord::step_changed(Address address, const Step& step) {
  const std::lock_guard lock(mutex_);
  stats_.devices[address].step = step;
}

void LineRecord::request_waits(Address address, const Wait& wait) {
  const std::lock_guard lock(mutex_);
  stats_.devices[address].wait = wait;
}

void LineRecord::blocks_changed(Address address, std::span<const LearnedBlock> blocks) {
  blocks = blocks.first(std::min(blocks.size(), DeviceStats::max_blocks));
  const std::lock_guard lock(mutex_);
  if (blocks.empty() && !stats_.devices.contains(address)) return;
  stats_.devices[address].blocks.assign(blocks.begin(), blocks.end());
}

void LineRecord::queue_changed(std::size_t length) {
  const std::lock_guard lock(mutex_);
  stats_.queue_length = length;
}

void LineRecord::wire_bytes(const WireBytes& bytes) {
  const std::lock_guard lock(mutex_);
  if (!stats_.settings->listen_only) diagnosis_->observe(bytes, stats_.echo);
  now_ = std::max(now_, bytes.at);
  traffic_.add(bytes, frames_.add(bytes));
  if (!bytes.discarded) return;
  ++stats_.discarded[static_cast<std::size_t>(*bytes.discarded)];
  const bool is_reply = bytes.discarded == Discard::late || bytes.discarded == Discard::damaged ||
                        bytes.discarded == Discard::swapped_crc ||
                        bytes.discarded == Discard::doubtful;
  const auto device = is_reply ? stats_.devices.find(*bytes.address) : stats_.devices.end();
  if (device != stats_.devices.end()) device->second.last_seen = bytes.at;
}

void LineRecord::transaction_ended(const Transaction& transaction) {
  const std::lock_guard lock(mutex_);
  diagnosis_->observe(transaction, stats_.echo);
  now_ = std::max(now_, transaction.ended);
  stats_.use.add(transaction);
  count_write(transaction);
  ++stats_.transactions;
  DeviceStats& device = stats_.devices[transaction.address];
  device.wait = {};
  if (transaction.outcome == Outcome::doubtful)
    note_doubt(transaction.address, 2 * transaction.busy, transaction.ended);
  if (transaction.is_retry) ++stats_.retries;
  const bool is_own = transaction.purpose != Purpose::as_asked;
  const bool has_worked = is_check(transaction.purpose)
                              ? is_answer(transaction.outcome)
                              : is_own && is_full_reply(transaction.request, transaction.reply);
  if (is_own) ++stats_.own_reads[static_cast<std::size_t>(transaction.purpose)][has_worked];
  if (!transaction.requests.empty()) device.last_asked = now_;
  if (transaction.outcome == Outcome::damaged) ++device.damaged_replies;
  // That a read of the gateway's own fails says nothing against the device.
  if (is_own ? has_worked : !transaction.requests.front()->is_broadcast)
    count_for_device(transaction);
  traffic_.add(transaction, false);
  events_.device_changed(transaction.address, now_);
  tell_of_advice();
}

void LineRecord::overheard(const Transaction& transaction) {
  const std::lock_guard lock(mutex_);
  now_ = std::max(now_, transaction.ended);
  stats_.use.add(transaction);
  count_write(transaction);
  ++stats_.overheard[static_cast<std::size_t>(transaction.outcome)];
  traffic_.add(transaction, true);
  const Bytes request = transaction.request;
  diagnosis_->masters.overheard(transaction);
  const bool is_broadcast = transaction.outcome == Outcome::broadcast;
  if (!is_broadcast) {
    count_for_device(transaction);
    stats_.devices[transaction.address].state =
        transaction.outcome == Outcome::timeout ? DeviceState::silent : DeviceState::up;
  }
  stats_.devices[transaction.address].last_asked = now_;
  events_.device_changed(transaction.address, now_);
  const bool is_applied =
      stats_.settings->overheard_writes == OverheardWrites::apply && is_plain_write(request);
  const auto block = is_applied ? block_written(request) : shareable_block(request);
  if (!block || !(is_broadcast ? is_applied : is_full_reply(request, transaction.reply))) return;
  DeviceStats& device = stats_.devices[transaction.address];
  device.heard[*block] = transaction.started;
  if (device.heard.size() > DeviceStats::max_blocks) {
    device.heard.erase(
        std::ranges::min_element(device.heard, {}, [](auto& one) { return one.second; }));
  }
}

void LineRecord::request_completed(const CompletedRequest& completed) {
  const Request& request = completed.request;
  const std::lock_guard lock(mutex_);
  now_ = std::max(now_, completed.at);
  DeviceStats& device = stats_.devices[request.address];
  device.last_asked = now_;
  if (completed.result.outcome == Outcome::overloaded) events_.overloaded(*request.master, now_);
  ++device.requests[static_cast<std::size_t>(completed.result.outcome)];
  if (completed.result.outcome == Outcome::doubtful)
    note_doubt(request.address, std::nullopt, completed.at);
  if (completed.result.outcome == Outcome::not_heard)
    diagnosis_->masters.judge_unheard(request, device.heard, completed.at);
  stats_.request_duration.add(completed.at - request.received);
  if (completed.queue_wait) stats_.queue_wait.add(*completed.queue_wait);
  ++stats_.reads_saved[static_cast<std::size_t>(completed.saving)];
  tell_of_advice();
}

void LineRecord::note_doubt(Address address, std::optional<Duration> lost, Time now) {
  if (stats_.devices[address].step.at(now) != Step::State::counting) return;
  diagnosis_->counting_has_cost(address, lost, now);
}

void LineRecord::count_for_device(const Transaction& transaction) {
  DeviceStats& device = stats_.devices[transaction.address];
  if (device.learned) log_timeout(transaction.address);  // for news that was kept back
  device.count(transaction, diagnosis_->was_answered_oddly());
  stats_.last_good = std::max(stats_.last_good, device.last_good);
}

void LineRecord::count_write(const Transaction& transaction) {
  const auto block = block_written(transaction.request);
  if (!block) return;
  const std::string rule =
      transaction.requests.empty() ? "" : rule_name(*transaction.requests.front()->master);
  stats_.devices[transaction.address].writes.add(*block, rule, transaction.ended);
}

void LineRecord::log_timeout(Address address) {
  const DeviceSettings& settings = stats_.settings->device(address);
  const Duration full = stats_.devices[address].timeouts(settings).full;
  const auto stretched = full > settings.response_timeout ? std::optional(full) : std::nullopt;
  if (!timeout_news_[address].take_news(stretched, now_)) return;
  if (stretched) {
    log::info("line {}: {} seems slow, so its timeout has stretched to {:.0f} ms",
              stats_.settings->name, stats_.words_for(address), in_milliseconds(full));
  } else {
    log::info("line {}: {} has its timeout back at {:.0f} ms", stats_.settings->name,
              stats_.words_for(address), in_milliseconds(full));
  }
}

}  // namespace rtugate
