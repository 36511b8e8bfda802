#include "gateway/core/access.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

bool may_write(const MasterRule& rule) {
  return rule.access == Access::read_write || !rule.writable.empty();
}

/// Windows add up, so a write may span several.
bool is_writable(const MasterRule& rule, Unit unit, const Block& block) {
  Ranges writable;
  for (const WriteWindow& window : rule.writable) {
    if (!window.units.contains(number(unit))) continue;
    const Ranges& addresses = block.table == Table::coils ? window.coils : window.registers;
    for (const auto [first, last] : addresses.intervals()) {
      if (first <= block.last() && last >= block.first) writable.add(first, last);
    }
  }
  return writable.covers(block.first, block.last());
}

/// Many devices find the end of a request by its function, and take what follows for the next one.
/// They expect one word in a loopback. Others search all bytes for a frame.
bool may_hide_a_frame(Bytes pdu) {
  constexpr std::size_t loopback_of_one_word = 5;
  if (request_length(pdu).kind != Length::Kind::known) return pdu.size() != loopback_of_one_word;
  for (Bytes rest = pdu; rest.size() >= min_rtu_frame; rest = rest.subspan(1)) {
    const std::size_t size = rtu_size(request_length(rest.subspan(1))).value_or(0);
    if (begins_with_rtu_frame(rest, size) && !is_read(rtu_pdu(rest.first(size)))) return true;
  }
  return false;
}

}  // namespace

bool permits(const MasterRule& rule, Unit unit, bool is_broadcast, Bytes pdu) {
  if (!rule.units.contains(number(unit))) return false;
  if (rule.access == Access::read_write) return true;
  if (is_broadcast || !is_well_formed(pdu) || may_hide_a_frame(pdu)) return false;
  if (is_read(pdu)) return true;
  const auto written = block_written(pdu);
  return written && is_writable(rule, unit, *written);
}

bool is_open_to_all_writers(const ListenerSettings& listener,
                            const std::vector<MasterRule>& rules) {
  const auto address = parse_ip(listener.listen.host);
  if (listener.port || listener.tls || (address && address->is_loopback())) return false;
  const auto is_whole_family = [](const Network& network) {
    return network.prefix_bits == (network.base.is_v4() ? 96 : 0);
  };
  for (const MasterRule& rule : rules) {
    if (rule.role || !rule.applies_at(listener.name)) continue;
    if (!rule.from) return may_write(rule);
    if (may_write(rule) && std::ranges::any_of(*rule.from, is_whole_family)) return true;
  }
  return false;
}

}  // namespace rtugate
