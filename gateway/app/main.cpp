#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <exception>
#include <span>
#include <string>
#include <vector>

#include "common/base/exit_status.hpp"
#include "common/base/log.hpp"
#include "config/load.hpp"
#include "config/mbusd/flags.hpp"
#include "config/mbusd/import.hpp"
#include "gateway/app/command_line.hpp"
#include "gateway/app/demo.hpp"
#include "gateway/app/loader.hpp"
#include "gateway/app/register_commands.hpp"
#include "gateway/app/serve.hpp"
#include "gateway/commissioning/port_list.hpp"
#include "gateway/commissioning/remote/remote_commands.hpp"
#include "gateway/commissioning/scan/scan_command.hpp"

namespace rtugate {
namespace {

int check(const std::string& path) {
  const auto loaded = Loaded::from(load_configuration(path));
  if (!loaded) return refuse(loaded.problem());
  for (const std::string& warning : loaded->configuration.warnings) say("warning: " + warning);
  fmt::print("{} is valid\n", log::printable(path));
  return exit_success;
}

int run(const std::string& path, const RunFlags& flags) {
  if (path.empty() && flags.serial.empty()) {
    return refuse({"run needs a FILE or --serial PATH; without hardware, try: rtugate demo"});
  }
  auto loaded = Loaded::from(path.empty() ? configuration_from(flags) : load_configuration(path));
  if (!loaded) return refuse(loaded.problem());
  return serve(std::move(*loaded), {.config_path = path});
}

int import_mbusd(const std::vector<std::string>& words) {
  const auto imported = mbusd::import_instances(words);
  if (!imported) return refuse(imported.problem());
  for (const std::string& remark : imported->remarks) say(remark);
  fmt::print("{}\n", imported->configuration);
  return exit_success;
}

int ports() {
  const auto list = list_ports();
  if (!list) return fail(list.problem());
  if (list->empty()) say("there is no serial port; plug an adapter in, and look at dmesg");
  fmt::print("{}", *list);
  return exit_success;
}

/// Declares the commands and their flags.
class Commands {
 public:
  Commands() {
    add_run();
    add_demo();
    add_check();
    add_register_commands(command_line_, read_, write_);
    add_remote_commands();
    add_import();
    add_ports();
    add_scan();
  }

  int execute(std::span<char*> words) {
    if (const auto status = command_line_.execute(words)) return *status;
    hint_at_import(words);
    return exit_bad_usage;
  }

 private:
  void hint_at_import(std::span<char*> words) const {
    const std::string command = command_line_.chosen();
    const bool may_be_for_mbusd = command.empty() || command == "run" || command == "import-mbusd";
    if (!may_be_for_mbusd || std::ranges::none_of(words, mbusd::is_known_flag)) return;
    say("if these are mbusd's flags, convert them, with -c before its file, and run the result:");
    say("  rtugate import-mbusd -- FLAG... > rtugate.json");
    say("  rtugate run --config rtugate.json");
  }

  void add_run() {
    CLI::App& command = command_line_.add("run", "Run the gateway, from a file or from flags",
                                          "--serial /dev/ttyUSB0 --baud 9600 --format 8N1",
                                          [this] { return run(path_, run_); });
    auto* file = command.add_option("FILE", path_, "The configuration");
    auto* config = command.add_option("--config", path_, "The same, as a flag")
                       ->type_name("FILE")
                       ->excludes(file);
    const auto add_flag = [&](const char* name, auto& value, const char* type, const char* text) {
      command.add_option(name, value, text)->type_name(type)->excludes(file, config);
    };
    add_flag("--serial", run_.serial, "PATH", "The one serial port, for units 1-255");
    add_flag("--baud", run_.baud, "RATE", "Its baud rate (19200)");
    add_flag("--format", run_.format, "FORMAT", "Its data bits, parity and stop bits (8E1)");
    add_flag("--listen", run_.listen, "HOST:PORT", "Where masters connect (:502)");
    add_flag("--http", run_.http, "HOST:PORT", "Where metrics and status are (:9502)");
  }

  void add_demo() {
    CLI::App& command = command_line_.add("demo", "Run the gateway with simulated devices",
                                          "--faults", [this] { return run_demo(demo_); });
    command.add_option("--listen", demo_.listen, "Where masters connect")->capture_default_str();
    command.add_option("--http", demo_.http, "Where metrics and status are")->capture_default_str();
    command.add_flag("--faults", demo_.faults, "Add faulty devices, and a master that polls them");
  }

  void add_check() {
    CLI::App& command =
        command_line_.add("check", "Check a configuration; opens no port",
                          "/etc/rtugate/rtugate.json", [this] { return check(path_); });
    command.add_option("FILE", path_, "The configuration")->required();
  }

  void add_remote_commands() {
    CLI::App& health =
        command_line_.add("health", "Ask a running gateway whether it is healthy",
                          "--http 127.0.0.1:9502", [this] { return ask_health(gateway_at_); });
    CLI::App& status = command_line_.add(
        "status", "Show a running gateway's lines, devices and advice", "--http 127.0.0.1:9502",
        [this] { return show_status(gateway_at_, as_json_); });
    CLI::App& report =
        command_line_.add("report", "Save a running gateway's state and events, for support",
                          "rtugate-report", [this] { return write_report(gateway_at_, path_); });
    for (CLI::App* command : {&health, &status, &report}) {
      command->add_option("--http", gateway_at_, "Where its metrics and status are")
          ->type_name("HOST:PORT")
          ->capture_default_str();
    }
    status.add_flag("--json", as_json_, "Print the whole status as JSON");
    report.add_option("FOLDER", path_, "A new or empty folder")->required();
  }

  void add_import() {
    CLI::App& command =
        command_line_.add("import-mbusd", "Print one configuration for mbusd's files or flags",
                          "/etc/mbusd/mbusd-ttyUSB0.conf > rtugate.json",
                          [this] { return import_mbusd(mbusd_words_); });
    command
        .add_option("FILE", mbusd_words_,
                    "The file of each instance, or OpenWrt's; or, after --, mbusd's command line")
        ->required();
  }

  void add_ports() { command_line_.add("ports", "List this machine's serial ports", "", ports); }

  void add_scan() {
    CLI::App& command =
        command_line_.add("scan", "Find the devices on a bus, and print a configuration",
                          "--serial /dev/ttyUSB0 --serial /dev/ttyUSB1 > rtugate.json",
                          [this] { return run_scan(scan_); });
    command.add_option("--serial", scan_.serial, "The port; give it once for each bus")
        ->type_name("PATH")
        ->allow_extra_args(false);
    command.add_option("--tcp", scan_.tcp, "Or a serial server or Modbus TCP device")
        ->type_name("HOST:PORT");
    command.add_option("--udp", scan_.udp, "Or the same over UDP")->type_name("HOST:PORT");
    const auto add_flag = [&](const char* name, auto& value, const char* type, const char* text) {
      return command.add_option(name, value, text)->type_name(type)->capture_default_str();
    };
    add_flag("--framing", scan_.framing, "FRAMING", "What the devices speak")
        ->transform(CLI::IsMember({"rtu", "ascii", "mbap"}, CLI::ignore_case));
    add_flag("--addresses", scan_.addresses, "RANGE", "The addresses to ask")->default_str("1-247");
    add_flag("--holding", scan_.holding, "N", "The register to ask for, as on the wire")
        ->default_str("0");
    add_flag("--input", scan_.input, "N", "Or an input register");
    add_flag("--baud", scan_.bauds, "RATES", "The baud rates to try")
        ->delimiter(',')
        ->default_str("9600,19200");
    add_flag("--format", scan_.formats, "FORMATS", "The formats to try")
        ->delimiter(',')
        ->default_str("8E1,8N1");
    add_flag("--timeout-ms", scan_.timeout_ms, "TIME", "How long to wait at each address")
        ->transform(whole_number(1, 10'000));
    add_flag("--direction", scan_.direction, "CONTROL", "Who switches the transceiver")
        ->transform(CLI::IsMember({"auto", "kernel", "rts", "gpio"}, CLI::ignore_case));
    add_flag("--polarity", scan_.polarity, "LEVEL", "The one polarity to try, instead of both")
        ->transform(CLI::IsMember({"high", "low"}, CLI::ignore_case));
    add_flag("--chip", scan_.chip, "NAME", "For gpio: the chip, such as gpiochip0");
    add_flag("--line", scan_.line, "NUMBER", "For gpio: the line on the chip")
        ->transform(whole_number(0, 65535));
    command.add_flag("--json", scan_.json, "Print the findings as JSON");
  }

  CommandLine command_line_;
  std::string path_;
  RunFlags run_;
  DemoOptions demo_;
  std::string gateway_at_ = to_string(HttpSettings{}.listen);
  bool as_json_ = false;
  std::vector<std::string> mbusd_words_;
  ScanFlags scan_;
  ReadFlags read_;
  WriteFlags write_;
};

}  // namespace
}  // namespace rtugate

int main(int count, char** arguments) {
  rtugate::log::report_fatal_errors();
  int status = rtugate::exit_failure;
  try {
    status = rtugate::Commands().execute({arguments, arguments + count});
  } catch (const std::exception& error) {
    rtugate::log::flush();
    rtugate::say("error: " + rtugate::shortage(error).message);
  }
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    status = rtugate::fail({"cannot write to stdout, so the output is incomplete"});
  }
  rtugate::log::flush();
  return status;
}
