#pragma once

#include <string>

#include "common/modbus/pdu.hpp"

// What a device says about itself. Bytes that are not printable ASCII come out as \xNN.
namespace rtugate {

struct Identification {
  std::string vendor;
  std::string product;
  std::string revision;
  /// From function 17, whose content each maker defines.
  std::string server_id;

  /// All that is known, or an empty text.
  std::string summary() const;
};

/// Asks for the basic objects (APP 6.21).
inline const Pdu identification_request{43, 14, 1, 0};
inline const Pdu server_id_request{17};

/// Takes from a normal reply to either request as much as is sound.
Identification parse_identification(Bytes reply);

}  // namespace rtugate
