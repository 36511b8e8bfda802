#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "gateway/commissioning/registers/tcp_master.hpp"
#include "gateway/values/map.hpp"

namespace rtugate {

/// The flags of `rtugate read` and `rtugate write`, as typed.
struct RegisterFlags {
  static constexpr std::array table_flags{"--coils", "--discrete", "--holding", "--input"};

  std::string tcp = "127.0.0.1:502";
  int unit = 1;
  /// A gateway's own exception comes sooner.
  int timeout_ms = 10'000;
  /// By table.
  std::array<std::optional<std::string>, 4> addresses;
  std::string type;
  std::string order = "ABCD";
  std::string map;
  std::vector<std::string> names;

  Expected<std::unique_ptr<TcpMaster>> master() const;
  /// Without a map: so many values from the address on, or one string of so many registers.
  Expected<std::vector<values::Register>> registers(int count) const;
};

struct ReadFlags : RegisterFlags {
  int count = 1;
  /// In seconds.
  std::optional<double> watch;
  bool sweep = false;
  bool json = false;
};

struct WriteFlags : RegisterFlags {
  bool multiple = false;
  std::vector<std::string> values{""};
};

// These return the exit status.
int run_read(const ReadFlags& flags);
int run_write(const WriteFlags& flags);

/// For a number that may be in the notation whose first digit names the table; else empty.
std::string notation_hint(std::size_t typed);
/// "read holding register 40001: exception 02, illegal data address", with a hint where one fits.
Problem failure_of(Bytes request, Bytes reply, std::string_view why);

}  // namespace rtugate
