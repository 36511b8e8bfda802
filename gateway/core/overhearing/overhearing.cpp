#include "gateway/core/overhearing/overhearing.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/device/likeness.hpp"

namespace rtugate {
namespace {

constexpr std::size_t read_size = KnownReads::read_size;

/// By its function alone, so that it holds for a reply too.
bool may_be_a_write(Bytes pdu) { return !is_read(Pdu{function_answered(pdu)}); }

bool has_function_of_read(Bytes pdu) { return max_read_count(pdu[0]) > 0 && is_read(pdu); }

bool has_shape_of_read(Bytes pdu) { return has_function_of_read(pdu) && is_well_formed(pdu); }

/// A read with zeros behind it keeps its checksum, so idle bytes add nothing to a length.
std::size_t size_without_idle_ends(Bytes bytes) {
  while (!bytes.empty() && is_idle_byte(bytes.front())) bytes = bytes.subspan(1);
  while (!bytes.empty() && is_idle_byte(bytes.back())) bytes = bytes.first(bytes.size() - 1);
  return bytes.size();
}

}  // namespace

Overhearing::Overhearing(const LineContext& line, Devices& devices)
    : line_(line),
      devices_(devices),
      reader_(line.settings, [this](const HeardFrame& frame) { heard(frame); }) {}

void Overhearing::port_closed(Time now) {
  reader_.flush();
  give_up(now);
}

void Overhearing::heard(const HeardFrame& frame) {
  if (frame.kind == FoundFrame::Kind::noise) return heard_noise(frame);
  noise_ = {};
  if (frame.may_be_request && frame.pdu.size() > read_size &&
      known_reads_.begins_with_one(frame.address, frame.pdu)) {
    return heard_request(frame, Bytes(frame.pdu).first(read_size));
  }
  const bool is_request = frame.kind == FoundFrame::Kind::request;
  // A read's reply that is also a well-formed request is no reply.
  if (frame.follows_its_request && open_ && !open_->is_closed &&
      !(is_request && shareable_block(frame.pdu))) {
    return heard_reply(frame);
  }
  is_request ? heard_request(frame, frame.pdu) : heard_stray(frame);
}

void Overhearing::heard_request(const HeardFrame& frame, Bytes pdu) {
  give_up(frame.began);
  report(frame, std::nullopt, true);
  open_ = {frame.address, Pdu(pdu), frame.began, frame.ended};
  const auto written = applies_writes() ? block_written(pdu) : std::nullopt;
  if (!is_read(pdu)) note_write(frame.address, written, frame.ended);
  if (frame.address == broadcast_address && line_.settings.broadcast) {
    if (written) devices_[broadcast_address].memory().keep_written(pdu, frame.began, frame.ended);
    report(*std::exchange(open_, std::nullopt), Outcome::broadcast, nullptr);
  }
}

void Overhearing::heard_noise(const HeardFrame& frame) {
  const Framing framing = line_.settings.framing;
  noise_.add(frame);
  const auto readings = readings_of(framing, frame.bytes);
  const bool is_the_reply = passes_for_reply(readings, frame.size);
  if (is_the_reply && settles_read(frame)) close_request(frame.began);
  if (!noise_.ends_harmlessly()) give_up(frame.began);
  report(frame, Discard::noise);
  // A write's address may be what was hit.
  if (!is_the_reply && noise_.may_hide_a_write(framing)) note_write(broadcast_address);
  note_damaged_reads(frame, readings, is_the_reply);
}

void Overhearing::note_damaged_reads(const HeardFrame& noise,
                                     const std::vector<NoiseReading>& readings, bool is_the_reply) {
  const bool is_no_longer_than_a_read =
      size_without_idle_ends(noise.bytes) <= frame_size(line_.settings.framing, read_size);
  for (const auto& [address, pdu] : readings) {
    // Bytes may have been lost or added, so a read's length counts only against the reply.
    const Bytes read =
        is_no_longer_than_a_read ? Bytes(pdu).first(std::min(pdu.size(), read_size)) : pdu;
    if (is_the_reply ? !has_shape_of_read(read) : !has_function_of_read(read)) continue;
    open_ = {address, pdu, noise.began, noise.ended, true};
    unanswered_[address].add_unknown(pdu[0], noise.began);
  }
}

bool Overhearing::passes_for_reply(const std::vector<NoiseReading>& readings,
                                   std::size_t size) const {
  if (!open_ || !has_shape_of_read(open_->pdu)) return false;
  const std::size_t length = predicted_reply_length(open_->pdu).value_or(0);
  // A request may begin with the reply's address and function, but seldom has its byte count too.
  const auto has_its_header = [&](const NoiseReading& reading) {
    return reading.address == open_->address && reading.pdu.size() > 1 &&
           reading.pdu[0] == open_->pdu[0] && reading.pdu[1] + std::size_t{2} == length;
  };
  const auto is_a_write = [](const NoiseReading& reading) { return may_be_a_write(reading.pdu); };
  return size <= frame_size(line_.settings.framing, length) + max_noise_bytes &&
         std::ranges::any_of(readings, has_its_header) &&
         std::ranges::none_of(readings, is_a_write);
}

bool Overhearing::settles_read(const HeardFrame& noise) const {
  const Framing framing = line_.settings.framing;
  const std::size_t length = predicted_reply_length(open_->pdu).value_or(0);
  const bool may_be_a_read =
      size_without_idle_ends(noise.bytes) <= frame_size(framing, read_size) + max_noise_bytes;
  const auto earlier = unanswered_.find(open_->address);
  const bool owes_another = earlier != unanswered_.end() && earlier->second.any_at(noise.began);
  return !may_be_a_read && !owes_another &&
         is_reply_with_one_hit(framing, noise.bytes, {open_->address, open_->pdu[0], length});
}

void Overhearing::heard_reply(const HeardFrame& frame) {
  const HeardRequest request = *std::exchange(open_, std::nullopt);
  UnansweredRequests& unanswered = unanswered_[frame.address];
  const bool is_of_values = has_shape_of_read(request.pdu);
  const bool fits =
      !is_of_values || is_exception(frame.pdu) || is_steady_length(request.pdu, frame.pdu.size());
  const bool is_sure =
      !is_of_values || unanswered.take_reply(request.pdu, frame.pdu, request.began,
                                             std::max(frame.began, request.ended), frame.ended);
  if (!fits) unanswered.met_silence(request.pdu, request.began);
  if (fits && is_of_values) known_reads_.learn(request.address, request.pdu);
  if (frame.may_be_request) {
    // If it was one, its reply follows, and shows that this read has had none.
    open_ = request;
    open_->is_closed = open_->may_be_unanswered = true;
  }
  if (!fits || !is_sure || frame.may_be_request) {
    report(frame, fits ? Discard::doubtful : Discard::mismatch);
    return report(request, Outcome::doubtful, &frame);
  }
  ReadMemory& memory = devices_[frame.address].memory();
  memory.keep(request.pdu, frame.pdu, request.began, frame.ended);
  // A copy that comes later may be the master's repeat.
  const bool is_in_time =
      frame.began <= request.ended + line_.settings.device(frame.address).response_timeout;
  if (applies_writes() && is_in_time && acknowledgement(request.pdu) == frame.pdu)
    memory.keep_written(request.pdu, request.began, frame.ended);
  report(frame, std::nullopt);
  report(request, is_exception(frame.pdu) ? Outcome::device_exception : Outcome::ok, &frame);
}

void Overhearing::heard_stray(const HeardFrame& frame) {
  if (open_ && open_->address == frame.address) {
    UnansweredRequests& unanswered = unanswered_[frame.address];
    if (open_->is_closed) {
      open_->may_be_unanswered ? unanswered.met_silence(open_->pdu, open_->began)
                               : unanswered.drop_unknown(open_->began, frame.pdu, frame.began);
    } else if (!is_read(open_->pdu) && max_read_count(frame.pdu[0]) > 0) {
      // The device is behind, and more replies from before the write may follow.
      unanswered.add_unknown(frame.pdu[0], frame.began);
    }
  }
  give_up(frame.began);
  report(frame, Discard::unasked);
  if (may_be_a_write(frame.pdu)) note_write(frame.address);
}

void Overhearing::give_up(Time at) {
  if (open_ && !open_->is_closed && has_shape_of_read(open_->pdu))
    unanswered_[open_->address].met_silence(open_->pdu, open_->began);
  close_request(at);
}

void Overhearing::close_request(Time at) {
  auto request = std::exchange(open_, std::nullopt);
  if (!request || request->is_closed) return;
  request->ended =
      std::clamp(at, request->ended, request->ended + line_.settings.defaults.response_timeout);
  report(*request, Outcome::timeout, nullptr);
}

void Overhearing::note_write(Address address, const std::optional<Block>& written, Time now) {
  for (auto& [other, unanswered] : unanswered_) {
    if (address == other || address == broadcast_address) unanswered.note_write();
  }
  const auto forget = [&](ReadMemory& memory) {
    written ? memory.forget(*written, now) : memory.forget();
  };
  address == broadcast_address ? devices_.for_all_memories(forget)
                               : forget(devices_[address].memory());
}

void Overhearing::report(const HeardFrame& frame, std::optional<Discard> discarded,
                         bool is_request) {
  WireBytes bytes{WireBytes::Direction::received, frame.ended, frame.bytes, discarded};
  if (discarded != Discard::noise) bytes.address = frame.address;
  bytes.is_request = is_request;
  line_.observer->wire_bytes(bytes);
}

void Overhearing::report(const HeardRequest& request, Outcome outcome, const HeardFrame* reply) {
  const Time ended = reply != nullptr ? reply->ended : request.ended;
  Transaction exchange{request.address, request.pdu, {}, outcome, request.began, ended};
  exchange.busy = ended - request.began;
  if (is_answer(outcome)) {
    exchange.reply = reply->pdu;
    exchange.response_time = std::max(reply->began - request.ended, Duration{});
  }
  line_.observer->overheard(exchange);
}

}  // namespace rtugate
