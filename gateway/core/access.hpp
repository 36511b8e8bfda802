#pragma once

#include "common/modbus/pdu.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// Whether the rule lets its master send this PDU to this unit.
bool permits(const MasterRule& rule, Unit unit, bool is_broadcast, Bytes pdu);

/// Whether anyone on the network may write through this listener.
bool is_open_to_all_writers(const ListenerSettings& listener, const std::vector<MasterRule>& rules);

}  // namespace rtugate
