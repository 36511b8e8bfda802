#include "common/simulator/bus.hpp"

#include <algorithm>

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate::sim {

void Bus::write(Bytes bytes, Time now, int baud) {
  if (unframed_.size() > Frame::capacity) unframed_.clear();
  if (unframed_.empty()) frame_began_ = now;
  unframed_.insert(unframed_.end(), bytes.begin(), bytes.end());
  Heard request{.at = frame_began_, .baud = baud};
  while (const std::size_t size = parse_request(request)) {
    carry(request, Bytes(unframed_).first(size));
    unframed_.erase(unframed_.begin(), unframed_.begin() + static_cast<std::ptrdiff_t>(size));
  }
}

/// Returns the size of the first frame, or 0 while it is not whole.
std::size_t Bus::parse_request(Heard& request) {
  const Bytes bytes = unframed_;
  if (settings.framing == Framing::mbap) {
    const MbapFrame frame = parse_mbap(bytes);
    transaction_ = frame.transaction;
    request.address = Address{number(frame.unit)};
    request.pdu = Pdu(frame.pdu);
    return frame.size;
  }
  if (settings.framing == Framing::ascii) {
    const auto end = std::ranges::find(bytes, '\n');
    const auto content = end == bytes.end() ? std::nullopt : decode_ascii({bytes.begin(), end + 1});
    if (!content || !content->lrc_good) return 0;
    request.address = content->address;
    request.pdu = content->pdu;
    return static_cast<std::size_t>(end + 1 - bytes.begin());
  }
  // Frames come one at a time, unless this side was kept from reading.
  std::size_t size = is_rtu_frame(bytes) ? bytes.size() : min_rtu_frame;
  while (size <= bytes.size() && !is_rtu_frame(bytes.first(size))) ++size;
  if (size > bytes.size()) return 0;
  request.address = Address{bytes[0]};
  request.pdu = Pdu(rtu_pdu(bytes.first(size)));
  return size;
}

void Bus::carry(Heard request, Bytes frame) {
  const Time end = request.at + time_of(frame.size());
  request.silence_before = request.at - silent_since_;
  silent_since_ = end;
  if (settings.framing != Framing::mbap) {
    request.collided = std::erase_if(deliveries_, [&](const auto& entry) {
                         const Delivery& delivery = entry.second;
                         return delivery.start < end &&
                                delivery.start + time_of(delivery.bytes.size()) > request.at;
                       }) > 0;
  }
  if (settings.echo) inject(frame, request.at + *settings.echo);
  if (on_request) on_request(request);
  if (!request.collided) answer(request, end);
}

void Bus::answer(Heard request, Time request_end) {
  const bool is_broadcast =
      request.address == broadcast_address && settings.framing != Framing::mbap;
  Data frame;
  Duration latency{};
  for (Device& device : devices) {
    if (device.address != request.address && !is_broadcast) continue;
    std::deque<Time>& owed = backlog(device.address);
    while (!owed.empty() && owed.front() <= request.at) owed.pop_front();
    if (!hears(device, request, owed.size())) continue;
    request.answer = device.execute(request.pdu);
    const Frame own =
        frame_reply(device.quirks, settings.framing, device.address, transaction_, request.answer);
    // Where two send at once, a zero from either wins.
    frame.resize(std::max(frame.size(), own.size()), 0xFF);
    std::transform(own.begin(), own.end(), frame.begin(), frame.begin(), std::bit_and());
    latency = device.latency;
  }
  if (is_broadcast || frame.empty()) return;

  const std::vector<Burst> bursts = fault ? fault(request, frame) : std::vector<Burst>{{frame}};
  if (bursts.empty()) return;
  // A device answers in order.
  std::deque<Time>& ends = backlog(request.address);
  const Duration turnaround = settings.framing == Framing::mbap ? Duration{} : settings.wire.t35();
  Time at = std::max(request_end, ends.empty() ? long_ago : ends.back()) + turnaround + latency;
  const Time begins = at + bursts.front().after;
  for (const Burst& burst : bursts) at = send(burst.bytes, at + burst.after, request.address);
  ends.push_back(at);
  if (on_reply) on_reply(begins, at);
}

bool Bus::hears(const Device& device, const Heard& request, std::size_t backlog) {
  if (is_loopback(request.pdu) && device.quirks.loopback == Quirks::Loopback::ignored) return false;
  return device.has_power && device.baud.value_or(request.baud) == request.baud &&
         backlog <= device.buffer.value_or(backlog);
}

/// A Modbus TCP device is one, whatever the address.
std::deque<Time>& Bus::backlog(Address address) {
  return backlogs_[settings.framing == Framing::mbap ? Address{} : address];
}

Time Bus::inject(Bytes bytes, Time start) { return send(bytes, start, std::nullopt); }

Time Bus::send(Bytes bytes, Time start, std::optional<Address> sender) {
  const auto batch =
      settings.framing == Framing::mbap
          ? bytes.size()
          : static_cast<std::size_t>(std::max(settings.batch, time_of(1)) / time_of(1));
  for (std::size_t sent = 0; sent < bytes.size(); sent += batch) {
    const Bytes part = bytes.subspan(sent, std::min(batch, bytes.size() - sent));
    deliveries_.emplace(start + time_of(sent + part.size()),
                        Delivery{{part.begin(), part.end()}, start + time_of(sent), sender});
  }
  return start + time_of(bytes.size());
}

void Bus::clear() {
  unframed_.clear();
  deliveries_.clear();
}

void Bus::cut_power(Device& device) {
  device.has_power = false;
  backlog(device.address).clear();
  std::erase_if(deliveries_,
                [&](const auto& entry) { return entry.second.sender == device.address; });
}

Data Bus::deliver(Time now) {
  Data due;
  while (next_delivery() <= now) {
    const Data& bytes = deliveries_.begin()->second.bytes;
    due.insert(due.end(), bytes.begin(), bytes.end());
    deliveries_.erase(deliveries_.begin());
    silent_since_ = std::max(silent_since_, now);
  }
  return due;
}

Duration Bus::time_of(std::size_t characters) const {
  return settings.framing == Framing::mbap ? Duration{} : settings.wire.time_of(characters);
}

}  // namespace rtugate::sim
