#include "gateway/core/access.hpp"

#include "common/modbus/functions.hpp"

namespace rtugate {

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

}  // namespace rtugate
