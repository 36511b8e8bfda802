#pragma once

#include "gateway/app/command_line.hpp"
#include "gateway/commissioning/registers/register_flags.hpp"

namespace rtugate {

/// Declares `read` and `write`, which fill in these flags.
void add_register_commands(CommandLine& command_line, ReadFlags& read, WriteFlags& write);

}  // namespace rtugate
