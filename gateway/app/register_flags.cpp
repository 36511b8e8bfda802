#include "gateway/app/register_flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "common/modbus/request_words.hpp"
#include "config/limits.hpp"
#include "config/load.hpp"
#include "config/words.hpp"
#include "gateway/app/command_line.hpp"
#include "gateway/commissioning/sweep.hpp"

namespace rtugate {
namespace {

/// Those that both commands have. Returns --map.
CLI::Option* add_register_flags(CLI::App& command, RegisterFlags& flags,
                                std::initializer_list<Table> tables) {
  command.add_option("--tcp", flags.tcp, "The gateway, or a Modbus TCP device")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  command.add_option("--unit", flags.unit, "The unit id")
      ->type_name("N")
      ->transform(whole_number(0, 255));
  auto* map =
      command.add_option("--map", flags.map, "A map of the device, in mbmap 2")->type_name("FILE");
  command.add_option("--name", flags.names, "A register of that map")
      ->type_name("NAME")
      ->allow_extra_args(false)
      ->needs(map);
  for (const Table table : tables) {
    const auto index = static_cast<std::size_t>(table);
    command
        .add_option(RegisterFlags::table_flags[index], flags.addresses[index],
                    "The first address, as on the wire")
        ->type_name("N")
        ->excludes(map);
  }
  std::vector<std::string> orders;
  orders.reserve(values::orders.size());
  for (const auto& [name, order] : values::orders) orders.emplace_back(name);
  const std::vector<std::string> types(values::type_names.begin(), values::type_names.end());
  auto* type = command.add_option("--type", flags.type, "Of each value")
                   ->type_name("TYPE")
                   ->transform(CLI::IsMember(types, CLI::ignore_case))
                   ->excludes(map);
  command.add_option("--order", flags.order, "Of its bytes; A is the highest")
      ->type_name("ORDER")
      ->transform(CLI::IsMember(orders, CLI::ignore_case))
      ->capture_default_str()
      ->needs(type);
  command.add_option("--timeout-ms", flags.timeout_ms, "How long to wait for a reply")
      ->type_name("TIME")
      ->transform(whole_number(1, max_response_timeout_ms))
      ->capture_default_str();
  return map;
}

}  // namespace

void add_register_commands(CommandLine& command_line, ReadFlags& read, WriteFlags& write) {
  using enum Table;
  CLI::App& reader =
      command_line.add("read", "Read registers, and show what they mean",
                       "--unit 1 --input 0 --count 2", [&read] { return run_read(read); });
  auto* map = add_register_flags(reader, read,
                                 {holding_registers, input_registers, coils, discrete_inputs});
  reader.get_option("--unit")->capture_default_str();
  reader.add_option("--count", read.count, "How many registers, or values of --type")
      ->type_name("N")
      ->transform(whole_number(1, max_sweep))
      ->capture_default_str()
      ->excludes(map);
  auto* watch = reader.add_option("--watch", read.watch, "Read again and again, until Ctrl-C")
                    ->type_name("SECONDS")
                    ->check(CLI::Range(0.01, 86'400.0).description(""));
  reader.add_flag("--sweep", read.sweep, "Read one at a time, to see which answer")
      ->excludes(map, watch);
  reader.add_flag("--json", read.json, "Print the values as JSON");

  CLI::App& writer = command_line.add("write", "Write registers or coils, once",
                                      "--unit 21 --holding 100 --type int16 215",
                                      [&write] { return run_write(write); });
  add_register_flags(writer, write, {holding_registers, coils});
  writer.get_option("--unit")->required();
  writer.add_flag("--multiple", write.multiple, "Use function 15 or 16 for a single item too");
  // Apart from the rest, since CLI11 would take a string in brackets for a list.
  writer
      .add_option_function<std::string>(
          "VALUE", [&write](const std::string& first) { write.values.front() = first; },
          "For the first address")
      ->required();
  writer.add_option_function<std::vector<std::string>>(
      "MORE",
      [&write](const auto& more) { std::ranges::copy(more, std::back_inserter(write.values)); },
      "For those that follow");
}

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
