#pragma once

#include <thread>
#include <vector>

#include "common/modbus/pdu.hpp"
#include "config/network_address.hpp"

namespace rtugate {

/// Starts a master that reads ten registers of each unit in turn, until its thread is stopped.
std::jthread start_demo_master(const Endpoint& gateway, const std::vector<Unit>& units);

}  // namespace rtugate
