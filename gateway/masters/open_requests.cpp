#include "gateway/masters/open_requests.hpp"

#include <algorithm>
#include <bitset>

#include "common/base/freeze_watch.hpp"
#include "common/modbus/functions.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

bool is_awaited(const OpenRequest& request) {
  return request.target.expects_reply && !request.is_dropped;
}

/// Or may be. Requests that are read together after a freeze must not pass for pipelined.
bool is_long_after(const Query& query, Time earlier) {
  return query.seen - earlier > OpenRequests::pipelining_span;
}

bool asks_again(const Query& query, const Query& older) {
  return is_long_after(query, older.arrived) && query.unit == older.unit && query.pdu == older.pdu;
}

void lower_interest(OpenRequest& request, Demand::Interest to) {
  std::atomic<Demand::Interest>& interest = request.demand->interest;
  if (is_read(request.query.pdu)) interest = std::max(interest.load(), to);
}

Time after(Time start, std::optional<Duration> span) { return span ? start + *span : never; }

}  // namespace

Time counts_from(const Query& query, Time now, bool was_held_back) {
  const bool has_waited = was_held_back || now - query.arrived > FreezeWatch::tolerance;
  return has_waited && !is_read(query.pdu) ? query.arrived : now;
}

bool OpenRequests::is_busy() const {
  // From the newest, which is the likeliest, since this is asked at every turn.
  return !std::all_of(std::list<OpenRequest>::const_reverse_iterator(first_held_), requests_.rend(),
                      std::mem_fn(&OpenRequest::is_complete));
}

OpenRequest* OpenRequests::add(const Query& query, const TimeLimits& limits, Target target) {
  if (OpenRequest* older = take_over(query.transaction)) {
    if (!pipelines_ && asks_again(query, older->query)) {
      older->last_asked = query.arrived;
      give_up(*older, query.seen);
      return nullptr;
    }
    if (!is_long_after(query, older->last_asked)) pipelines_ = true;
    drop_replies_mistakable_for(query);
  }
  OpenRequest* repeated = read_repeated_by(query);
  if (repeated != nullptr) give_up(*repeated, query.seen);
  if (!is_read(query.pdu)) {
    for (OpenRequest& open : requests_) open.precedes_write = true;
  }
  is_in_burst_ = !empty() && (is_in_burst_ || is_burst());

  OpenRequest& request = requests_.emplace_back(OpenRequest{query, std::move(target)});
  if (first_held_ == requests_.end()) --first_held_;
  request.demand->answer_by = after(query.arrived, limits.answer_within);
  request.demand->master_leaves_at = after(query.arrived, limits.leaves_after);
  request.demand->is_repeat = repeated != nullptr;
  if (is_gone_) lower_interest(request, Demand::Interest::none);
  give_up_if_left(request);
  return &request;
}

OpenRequest* OpenRequests::start_next(Time now) {
  if (first_held_ == requests_.end() || started_ >= limit) return nullptr;
  ++started_;
  first_held_->received = stamp_received(first_held_->query, now);
  return &*first_held_++;
}

/// Whether one more request makes it one.
bool OpenRequests::is_burst() const {
  return size() + 1 >= limit &&
         std::cmp_greater_equal(std::ranges::count_if(requests_, is_awaited) + 1, limit);
}

/// Gives the newest request that is awaited under an id which is now used again. RTU frames all
/// have the id 0.
OpenRequest* OpenRequests::take_over(std::uint16_t transaction) {
  for (auto open = requests_.rbegin(); open != requests_.rend(); ++open) {
    if (open->query.transaction != transaction) continue;
    if (is_awaited(*open)) return &*open;
    // Even a request that expects no reply gets one if it fails, and its master has moved on.
    open->is_dropped = true;
  }
  return nullptr;
}

void OpenRequests::drop_replies_mistakable_for(const Query& query) {
  if (pipelines_) {
    // An RTU master has only the order to go by, so it starts afresh after a sure pause even if it
    // pipelines. A burst beyond the limit is no such pause: the gateway itself has drawn it out.
    const auto is_overdue = [&](const OpenRequest& open) {
      return is_awaited(open) &&
             query.arrived - std::max(open.last_asked, open.query.seen) > pipelining_span;
    };
    if (framing_ != Framing::rtu || is_in_burst_) return;
    if (std::ranges::none_of(requests_, is_overdue)) return;
  }
  for (OpenRequest& open : requests_) {
    if (open.query.transaction != query.transaction || !is_awaited(open)) continue;
    open.is_dropped = true;
    lower_interest(open, Demand::Interest::none);
    give_up(open, query.seen);
  }
}

/// The newest. A master that has heard anything since is polling, not repeating itself.
OpenRequest* OpenRequests::read_repeated_by(const Query& query) {
  if (pipelines_ || !shareable_block(query.pdu)) return nullptr;
  for (auto open = requests_.rbegin(); open != requests_.rend(); ++open) {
    if (open->precedes_write || last_reply_ > open->query.arrived) break;
    if (!open->is_complete && is_awaited(*open) && asks_again(query, open->query)) {
      return &*open;
    }
  }
  return nullptr;
}

Time OpenRequests::stamp_received(const Query& query, Time now) {
  const Time received = counts_from(query, now, query.arrived < full_until_);
  if (is_read(query.pdu)) return received;
  // It must not seem older than its own master's previous write, which may have come with it.
  return last_write_ = std::max(last_write_, received);
}

std::optional<Frame> OpenRequests::take_reply(Time now) {
  if (started_ >= limit) full_until_ = now;
  std::bitset<256> waiting_units;
  for (auto open = requests_.begin(); open != first_held_;) {
    const Query& query = open->query;
    // Without transaction ids, the order is all that tells replies apart.
    const std::size_t lane = framing_ == Framing::rtu ? 0 : number(query.unit);
    if (open->is_complete && (open->is_dropped || !open->reply)) {
      open = requests_.erase(open);
      --started_;
    } else if (open->is_complete && open->reply && !waiting_units[lane]) {
      const Frame frame = framing_ == Framing::rtu
                              ? rtu_frame(Address{number(query.unit)}, *open->reply)
                              : mbap_frame(query.transaction, query.unit, *open->reply);
      requests_.erase(open);
      --started_;
      last_reply_ = now;
      return frame;
    } else {
      if (!open->is_dropped) waiting_units.set(lane);
      ++open;
    }
  }
  return std::nullopt;
}

std::optional<Duration> OpenRequests::master_closed(Time at) {
  if (closed_at_ || is_gone_) return std::nullopt;
  closed_at_ = at;
  std::optional<Duration> waited;
  for (OpenRequest& open : requests_) {
    if (give_up_if_left(open) && !waited) waited = at - open.query.arrived;
  }
  return waited;
}

void OpenRequests::master_gone() {
  is_gone_ = true;
  for (OpenRequest& open : requests_) lower_interest(open, Demand::Interest::none);
}

/// Gives whether the master has left this request behind.
bool OpenRequests::give_up_if_left(OpenRequest& request) {
  if (!closed_at_ || request.is_complete || !is_awaited(request)) return false;
  if (*closed_at_ - request.last_asked <= half_close_span) return false;
  lower_interest(request, Demand::Interest::faint);
  give_up(request, *closed_at_);
  return true;
}

void OpenRequests::give_up(OpenRequest& request, Time at) {
  if (std::exchange(request.is_given_up, true) || !on_given_up_) return;
  on_given_up_(request, at - request.query.arrived);
}

}  // namespace rtugate
