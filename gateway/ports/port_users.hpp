#pragma once

#include <optional>
#include <string>

// Who else uses a serial port, as far as this process is allowed to see. Paths are resolved ones.
namespace rtugate {

/// "agetty (process 412)", for another process that has the port open.
std::optional<std::string> process_holding(const std::string& path);
/// The same for the one that has it locked.
std::optional<std::string> process_locking(const std::string& path);

bool is_kernel_console(const std::string& path);

}  // namespace rtugate
