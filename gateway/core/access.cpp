#include "gateway/core/access.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

bool may_write(const MasterRule& rule) {
  return rule.access == Access::read_write || !rule.writable_coils.intervals().empty() ||
         !rule.writable_registers.intervals().empty();
}

}  // namespace

bool permits(const MasterRule& rule, Unit unit, bool is_broadcast, Bytes pdu) {
  if (!rule.units.contains(number(unit))) return false;
  if (rule.access == Access::read_write) return true;
  // A device may find a second frame in the surplus bytes of a malformed request.
  if (is_broadcast || !is_well_formed(pdu)) return false;
  if (is_read(pdu)) return true;
  const auto written = block_written(pdu);
  if (!written) return false;
  const Ranges& window =
      written->table == Table::coils ? rule.writable_coils : rule.writable_registers;
  return window.covers(written->first, written->last());
}

bool is_open_to_all_writers(const ListenerSettings& listener,
                            const std::vector<MasterRule>& rules) {
  const auto address = parse_ip(listener.listen.host);
  if (listener.tls || (address && address->is_loopback())) return false;
  const auto is_whole_family = [](const Network& network) {
    return network.prefix_bits == (network.base.is_v4() ? 96 : 0);
  };
  for (const MasterRule& rule : rules) {
    if (rule.role) continue;
    if (!rule.from) return may_write(rule);
    if (may_write(rule) && std::ranges::any_of(*rule.from, is_whole_family)) return true;
  }
  return false;
}

}  // namespace rtugate
