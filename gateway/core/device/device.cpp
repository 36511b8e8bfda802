#include "gateway/core/device/device.hpp"

#include <algorithm>
#include <tuple>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// For a read that seems too slow for its master.
constexpr Duration between_chances = 5s;

/// What decides whether a device hears a request, and whether its reply is taken.
auto way_of_speaking(const DeviceSettings& settings) {
  return std::tie(settings.wire, settings.gap, settings.response_timeout, settings.timeout_rule,
                  settings.timeout_retries, settings.frame_silence, settings.swapped_crc,
                  settings.reply_address, settings.acknowledgements);
}

}  // namespace

void Device::configure(const LineSettings& line, Address address) {
  const DeviceSettings& settings = line.device(address);
  const bool starts_afresh = facts_.last_asked == long_ago ||
                             way_of_speaking(settings) != way_of_speaking(facts_.settings) ||
                             line.framing != facts_.framing ||
                             line.transaction_ids != facts_.transaction_ids ||
                             line.direction != direction_;
  facts_.address = address;
  facts_.settings = settings;
  facts_.framing = line.framing;
  facts_.transaction_ids = line.transaction_ids;
  direction_ = line.direction;
  is_remote_ = line.transport.is_remote();
  if (starts_afresh) {
    facts_.reads.clear();
    facts_.health.start_afresh();
    timing_.start_afresh();
    step_keeper_.start_afresh();
    memory_ = {};
  }
  facts_.health.set_offline_after(settings.offline_after);
  memory_.configure(settings, line.listen_only);
}

bool Device::offer_chance(Bytes read, Time now) {
  if (facts_.reads.of(read).last_tried == long_ago) facts_.reads.note_try(read, now);
  return std::min(facts_.reads.of(read).last_tried, facts_.health.last_heard()) <
         now - between_chances;
}

void Device::sent(const Transmission& transmission) {
  facts_.last_asked = transmission.started;
  if (!transmission.is_broadcast) step_keeper_.sent(transmission);
}

std::optional<Verdict> Device::hear(const Reply& reply) {
  // With ids ignored, its shape is all that tells a second copy of a reply from the next one.
  const bool ignores_ids = facts_.transaction_ids == TransactionIds::ignored;
  const auto settlement =
      step_keeper_.owed().settle(reply, ignores_ids ? Likeness::conceivable : Likeness::unlikely);
  // A reply out of its turn may show that an earlier one was taken for the wrong read.
  const bool is_out_of_turn = !settlement || settlement->whose != OwedReplies::Whose::open;
  if (is_out_of_turn && max_read_count(reply.pdu[0]) > 0) memory_.forget();
  if (!settlement) return std::nullopt;

  const Timing::Measured measured = timing_.measure(reply, *settlement);
  const Verdict verdict = step_keeper_.judge(reply, *settlement, measured);
  record(reply, *settlement, measured);
  return verdict;
}

void Device::record(const Reply& reply, const OwedReplies::Settlement& settlement,
                    const Timing::Measured& measured) {
  facts_.health.heard(reply.ended);
  facts_.last_reply = reply.ended;
  facts_.first_silence = never;
  if (measured.is_late)
    facts_.reads.forget_misses();  // they say more about it than about its reads

  const Transmission& read = settlement.oldest.transmission;
  const bool is_open = settlement.oldest.is_open;
  if (!is_read(read.pdu) || settlement.is_a_markers()) return;
  // A silence ends the device's stretch, since it may be gone. That of a slow read must outlast it.
  if (read.purpose != Purpose::marker && (is_open || !measured.is_prompt))
    facts_.reads.note_try(read.pdu, reply.ended).needs = measured.at_most;
  if (!settlement.is_unambiguous) return;
  ReadRecord& known = facts_.reads.note_try(read.pdu, reply.ended);
  known.misses = 0;
  known.was_ever_answered = true;
  if (reply.is_damaged) return;
  known.digest = digest_of(reply.pdu);
  if (is_open) known.took = known.needs;
  if (!block_read(read.pdu) || is_exception(reply.pdu)) return;
  known.length = reply.pdu.size();
  if (read.purpose == Purpose::as_asked || read.purpose == Purpose::merged) {
    known.block = shareable_block(read.pdu);
  }
}

void Device::ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now) {
  if (transmission.is_broadcast) return;
  step_keeper_.ended(transmission, outcome, was_heard, now);
  if (transmission.purpose == Purpose::probe) {
    ReadRecord& read = facts_.reads.note_try(transmission.pdu, now);
    if (was_heard) read.misses = 0;  // even a reply in doubt is reason to let masters try it again
  }
  if (was_heard) {
    facts_.health.heard(now);
  } else if (outcome != Outcome::interrupted) {
    stayed_silent(transmission, now);
  }
}

void Device::stayed_silent(const Transmission& transmission, Time now) {
  if (transmission.purpose != Purpose::marker)
    facts_.first_silence = std::min(facts_.first_silence, transmission.ended);
  memory_.forget();
  if (transmission.overdue_after || transmission.purpose != Purpose::as_asked) return;
  const Bytes pdu = transmission.pdu;
  const auto request_of = [](const OwedReply& one) { return one.transmission.request_id; };
  const bool is_retry = std::ranges::count(owed().all(), transmission.request_id, request_of) > 1;
  facts_.health.stayed_silent(is_read(pdu) ? &facts_.reads.note_try(pdu, now) : nullptr, is_retry,
                              now);
  if (facts_.last_reply < transmission.started) timing_.stayed_silent(now);
  step_keeper_.let_catch_up(transmission.ended);
}

void Device::note_write() {
  step_keeper_.owed().note_write();
  facts_.reads.forget_digests();
  memory_.forget();
}

void Device::port_reopened(Time since, Time now) {
  if (facts_.framing == Framing::mbap) {
    step_keeper_.owed().clear();
  } else if (is_remote_) {
    // A serial server may have kept a reply for the next connection.
    step_keeper_.owed().stand_still(since, now);
  }
}

}  // namespace rtugate
