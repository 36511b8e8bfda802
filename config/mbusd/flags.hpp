#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/mbusd/instance.hpp"
#include "config/mbusd/setting.hpp"

namespace rtugate::mbusd {

/// It has the form of a flag, whether or not mbusd knows it.
bool is_flag(std::string_view word);
bool is_known_flag(std::string_view word);

/// Does what the flag does in mbusd, such as 'P' for -P.
void set_flag(char letter, const Setting& setting, Instance& instance);

/// A command line that was pasted in quotes arrives as one word. Splits each such as a shell would.
std::vector<std::string> split_pasted_lines(std::span<const std::string> words);

/// Reads flags in their order. The program's name may come first, and starts each further instance.
std::vector<Instance> read_command_lines(std::span<const std::string> words, Remarks& remarks);

}  // namespace rtugate::mbusd
