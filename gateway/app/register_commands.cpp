#include "gateway/app/register_commands.hpp"

#include <algorithm>
#include <iterator>
#include <string>
#include <vector>

#include "config/limits.hpp"
#include "gateway/commissioning/registers/sweep.hpp"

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

}  // namespace rtugate
