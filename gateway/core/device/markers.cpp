#include "gateway/core/device/markers.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate {
namespace {

/// Fewer may be chance, on a line that loses one reply in five.
constexpr int misses_if_ignored = 3;
/// Each puts off the next trial by a minute more.
constexpr int most_misses = 60;

/// A read of addresses that masters have read with success, whose reply is of another length or
/// function than the waiting request's. A device is surest to answer a read that it has answered,
/// then neighbours joined, and last a part of one, which may be half a value.
std::optional<Transmission> read_marker(const Markers::Occasion& occasion) {
  enum Form { whole, several_joined, part };
  std::optional<Transmission> best;
  std::tuple<std::ptrdiff_t, int, Form, std::size_t> best_drawbacks;
  const auto consider = [&](const Block& block, Form form, const ReadRecords::Answered& source) {
    const std::size_t length = 2 + source.width * data_bytes(block.table, block.count);
    const Transmission marker{
        .pdu = read_request(block), .purpose = Purpose::marker, .known_length = length};
    if (length > Pdu::capacity || may_be_confused(marker, occasion.waiting)) return;
    // Its reply may settle any of these instead, and another marker must then follow.
    const auto alike = std::ranges::count_if(occasion.owed.all(), [&](const OwedReply& owed) {
      return occasion.now < owed.forgotten_at && may_be_confused(owed.transmission, marker);
    });
    const std::tuple drawbacks{alike, source.misses, form, length};
    if (best && best_drawbacks <= drawbacks) return;
    best = marker;
    best_drawbacks = drawbacks;
  };
  std::optional<ReadRecords::Answered> run;
  for (const ReadRecords::Answered& read : occasion.reads.answered()) {
    const Block& block = read.block;
    consider(block, whole, read);
    const auto first_few = static_cast<std::uint16_t>(block.count > 2 ? 2 : 1);
    if (block.count > 1) consider({block.table, block.first, first_few}, part, read);
    const bool touches = run && run->block.table == block.table && run->width == read.width &&
                         distance(run->block, block) == 0;
    const auto longer = touches ? joined(run->block, block) : std::nullopt;
    if (longer) consider(*longer, several_joined, read);
    run = {longer.value_or(block), read.width};
  }
  return best;
}

}  // namespace

bool Markers::Kind::is_ignored() const { return misses >= misses_if_ignored; }

/// A device that has gone must not cost a marker before each request.
bool Markers::Kind::may_go(const Occasion& occasion) const {
  if (is_ignored()) return tries == 0 && is_in_favour(occasion.now);
  return tries < (was_ever_answered ? 2 : 1) ||
         (occasion.is_essential && occasion.now >= last_tried + 2s);
}

std::optional<Transmission> Markers::next(const Occasion& occasion) const {
  const Time now = occasion.now;
  const bool may_loop_back = occasion.is_echo_known && loopback_.may_go(occasion);
  const bool prefers_loopback =
      may_loop_back && (loopback_.is_in_favour(now) || loopback_.misses <= read_.misses);
  const bool needs_no_read =
      occasion.is_echo_known && loopback_.was_ever_answered && loopback_.misses == 0;
  if (!prefers_loopback && !needs_no_read && read_.may_go(occasion)) {
    if (auto read = read_marker(occasion)) return read;
  }
  if (!may_loop_back) return std::nullopt;
  return Transmission{.pdu = loopback_request(sent_), .purpose = Purpose::marker};
}

/// Most requests show whether the adapter echoes, but not those whose reply is a copy.
bool Markers::are_lacking(const Occasion& occasion) const {
  const bool lacks_loopback =
      loopback_.is_ignored() || (!occasion.is_echo_known && reply_may_equal(occasion.waiting.pdu));
  return lacks_loopback && (read_.is_ignored() || !read_marker(occasion));
}

void Markers::sent(const Transmission& marker) {
  Kind& kind = kind_of(marker);
  ++kind.tries;
  kind.is_on_trial = true;
  kind.last_tried = marker.started;
  ++sent_;
}

void Markers::heard(const OwedReplies::Settlement& reply) {
  // A device that was busy with a late reply may not have heard the markers.
  const bool may_be_late =
      !reply.oldest.is_open && !reply.oldest.may_have_come && !reply.is_a_markers();
  for (Kind* kind : {&loopback_, &read_}) {
    kind->tries = 0;
    if (std::exchange(kind->is_on_trial, false) && !may_be_late) {
      kind->misses = std::min(kind->misses + 1, most_misses);
    }
  }
  if (reply.is_a_markers()) kind_of(reply.newest.transmission) = {.was_ever_answered = true};
}

void Markers::adjust_rest(bool was_answered) {
  rest_ = std::clamp(was_answered ? rest_ * 3 / 4 : rest_ * 4, least_rest, 16 * least_rest);
}

Markers::Kind& Markers::kind_of(const Transmission& marker) {
  return is_loopback(marker.pdu) ? loopback_ : read_;
}

}  // namespace rtugate
