#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <string>

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"

// Taking a serial port for this process alone. Paths are resolved ones.
namespace rtugate {

/// While it exists, nothing else in this process takes that port, through whichever node.
using PortClaim = std::shared_ptr<const dev_t>;

struct TakenPort {
  PortClaim claim;
  Descriptor descriptor;
};

/// Opens and locks a port without changing its settings, or says what stands in the way.
Expected<TakenPort> open_alone(const std::string& path);

/// Takes the lock that other programs respect, for a descriptor of that port.
std::optional<Problem> lock_port(int descriptor, const std::string& path);

/// That lock is one node's. This finds whoever has just taken the port through another node.
std::optional<Problem> check_not_exclusive(int descriptor, const std::string& path);

bool is_pseudo_terminal(const std::string& path);

}  // namespace rtugate
