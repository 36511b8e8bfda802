#include "gateway/monitor/advice/poll_cycle.hpp"

#include <vector>

#include "common/modbus/blocks.hpp"
#include "gateway/core/device/memory/polls.hpp"
#include "gateway/core/device/read_times.hpp"

namespace rtugate {
namespace {

constexpr Duration longest_break = 500ms;
// Under these, reading ahead is not worth an old value.
constexpr int least_gain = 3;
constexpr Duration least_saving = 200ms;
constexpr Duration longest_cache = 5s;

}  // namespace

/// A write ends it too, since it would clear what had been read ahead.
bool PollCycle::is_ended_by(const Transaction& transaction, Duration interval) const {
  const auto read = shareable_block(transaction.request);
  if (!read) return !is_read(transaction.request);
  return reads_.contains(*read) || reads_.size() == Polls::max_polls ||
         transaction.started > ended_ + longest_break + interval;
}

void PollCycle::add(const Transaction& transaction) {
  const auto read = shareable_block(transaction.request);
  if (!read || !is_full_reply(transaction.request, transaction.reply)) return;
  reads_.insert(*read);
  began_ = std::min(began_, transaction.started);
  ended_ = transaction.ended;
  busy_ += transaction.busy;
}

std::optional<Offer> PollCycle::offer(const DeviceSettings& device, Framing framing) const {
  if (ended_ < began_ || ended_ - began_ < least_saving) return std::nullopt;
  const Duration per_byte =
      framing == Framing::mbap
          ? Duration{}
          : device.wire.time_of(frame_size(framing, 1) - frame_size(framing, 0));
  for (const int max_hole : {0, 1, 2, 4, 8}) {
    const Offer offer = with_holes_of(max_hole, per_byte, device.min_interval);
    if (offer.takes >= least_gain * offer.would_take &&
        offer.takes - offer.would_take >= least_saving && offer.cache <= longest_cache) {
      return offer;
    }
  }
  return std::nullopt;
}

Offer PollCycle::with_holes_of(int max_hole, Duration per_byte, Duration interval) const {
  const auto data_time = [&](const Block& block) {
    return per_byte * static_cast<int>(data_bytes(block.table, block.count));
  };
  std::vector<Block> blocks;
  Duration overhead = busy_;
  for (const Block& read : reads_) {
    overhead -= data_time(read);
    const bool is_near = !blocks.empty() && blocks.back().table == read.table &&
                         distance(blocks.back(), read) <= max_hole;
    auto both = is_near ? joined(blocks.back(), read) : std::nullopt;
    if (both && data_time(*both) > ReadCosts::longest_data) both.reset();
    (both ? blocks.back() : blocks.emplace_back()) = both.value_or(read);
  }
  Offer offer{
      static_cast<int>(reads_.size()), static_cast<int>(blocks.size()), busy_, {}, max_hole};
  offer.takes = std::max(busy_, interval * (offer.reads - 1));
  overhead = std::max(overhead / offer.reads, Duration{1});
  for (const Block& block : blocks) offer.would_take += overhead + data_time(block);
  offer.would_take = std::max(offer.would_take, interval * (offer.blocks - 1));
  // The rest of the cycle is the master's own time, and that of other devices.
  offer.cache =
      2 * (offer.would_take / offer.blocks + std::max(ended_ - began_ - offer.takes, Duration{}));
  return offer;
}

}  // namespace rtugate
