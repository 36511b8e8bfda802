#include "gateway/monitor/records/traffic_log.hpp"

#include <atomic>

namespace rtugate {
namespace {

std::atomic<std::uint64_t> last_entry_id = 0;

void assign(std::vector<std::uint8_t>& target, Bytes bytes) {
  target.assign(bytes.begin(), bytes.end());
}

}  // namespace

std::uint64_t TrafficLog::last_id() { return last_entry_id; }

void TrafficLog::add(const WireBytes& bytes, Bytes kept) {
  if (bytes.discarded) {
    TrafficEntry& entry = next_entry(bytes.at, bytes.address ? bytes.address : bytes.asked);
    entry.discarded = bytes.discarded;
    assign(entry.received, kept);
  } else if (bytes.is_request) {
    sent_ = Frame(kept);
    received_.clear();
  } else {
    received_ = Frame(kept);
  }
}

void TrafficLog::add(const Transaction& transaction, bool is_overheard) {
  const Request* first = transaction.requests.empty() ? nullptr : transaction.requests.front();
  TrafficEntry& entry = next_entry(transaction.ended, transaction.address);
  entry.is_overheard = is_overheard;
  entry.outcome = transaction.outcome;
  entry.unit = first ? first->unit : Unit{};
  entry.master = first ? first->master : nullptr;
  entry.purpose = transaction.purpose;
  entry.duration = transaction.ended - transaction.started;
  entry.is_retry = transaction.is_retry;
  entry.is_asked_again = transaction.is_asked_again;
  entry.was_overdue = transaction.was_overdue;
  entry.requests = transaction.requests.size();
  assign(entry.request, transaction.request);
  assign(entry.reply, transaction.reply);
  assign(entry.sent, sent_);
  assign(entry.received, received_);
}

TrafficEntry& TrafficLog::next_entry(Time at, std::optional<Address> address) {
  TrafficEntry& entry = entries_.next();
  entry.id = ++last_entry_id;
  entry.at = at;
  entry.address = address;
  entry.discarded.reset();
  return entry;
}

}  // namespace rtugate
