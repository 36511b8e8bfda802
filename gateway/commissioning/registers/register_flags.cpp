#include "gateway/commissioning/registers/register_flags.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/modbus/request_words.hpp"
#include "config/load.hpp"
#include "config/words.hpp"
#include "gateway/commissioning/registers/sweep.hpp"

namespace rtugate {

Expected<std::unique_ptr<TcpMaster>> RegisterFlags::master() const {
  auto server = parse_endpoint(tcp);
  if (!server) return bad_flag("--tcp", tcp, server.problem().message);
  if (server->host.empty()) server->host = "127.0.0.1";
  return std::make_unique<TcpMaster>(*server, static_cast<Unit>(unit), timeout_ms * 1ms);
}

Expected<std::vector<values::Register>> RegisterFlags::registers(int count) const {
  using values::Type;
  const auto is_given = [](const auto& address) { return address.has_value(); };
  if (std::ranges::count_if(addresses, is_given) != 1)
    return Problem{"expected one table with its address, such as --holding 0, or else --map FILE"};
  const auto index = std::ranges::find_if(addresses, is_given) - addresses.begin();
  const auto table = static_cast<Table>(index);
  const std::string& typed = *addresses[index];
  const auto address = register_from_flag(table_flags[index], typed);
  if (!address) {
    return Problem{address.problem().message +
                   notation_hint(parse_integer(typed, 0, 999'999).value_or(0))};
  }

  values::Coding coding{holds_bits(table) ? Type::boolean : Type::uint16};
  if (!type.empty()) {
    const auto named = std::ranges::find(values::type_names, type) - values::type_names.begin();
    if (holds_bits(table) != (static_cast<Type>(named) == Type::boolean))
      return bad_flag("--type", type, "coils and discrete inputs are bool, and registers are not");
    coding.type = static_cast<Type>(named);
  }
  for (const auto& [name, meaning] : values::orders) {
    if (name == order && !holds_bits(table)) coding.order = meaning;
  }
  const int size = coding.type == Type::string ? count : size_of(coding.type);
  const int first = *address;
  const int end = first + (coding.type == Type::string ? 1 : count) * size;
  if (end > 65'536) return bad_flag(table_flags[index], typed, "it would go past address 65535");
  std::vector<values::Register> all;
  for (int at = first; at < end; at += size) {
    all.push_back(
        {.block = {table, static_cast<std::uint16_t>(at), static_cast<std::uint16_t>(size)},
         .coding = coding});
  }
  return all;
}

std::string notation_hint(std::size_t typed) {
  const std::size_t base = typed < 100'000 ? 10'000 : 100'000;
  const std::size_t place = typed % base;
  constexpr std::array<std::string_view, 5> flags{"", "--discrete", "", "--input", "--holding"};
  if (typed / base >= flags.size() || flags[typed / base].empty() || place == 0 || place > 65'536)
    return "";
  return fmt::format("; if the manual's {} is in the notation that counts from {}, try {} {}",
                     typed, typed - place + 1, flags[typed / base], place - 1);
}

Problem failure_of(Bytes request, Bytes reply, std::string_view why) {
  const bool is_bad_address =
      same_bytes(reply, exception_reply(request[0], ExceptionCode::illegal_data_address));
  return {fmt::format("{}: {}{}", describe_request(request), why,
                      is_bad_address ? notation_hint(word_at(request, 1)) : "")};
}

}  // namespace rtugate
