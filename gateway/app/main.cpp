#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <exception>
#include <span>

#include "common/base/log.hpp"
#include "config/load.hpp"
#include "config/mbusd/flags.hpp"
#include "config/mbusd/import.hpp"
#include "gateway/app/demo.hpp"
#include "gateway/app/exit_status.hpp"
#include "gateway/app/loader.hpp"
#include "gateway/app/remote_commands.hpp"
#include "gateway/app/scan_command.hpp"
#include "gateway/app/serve.hpp"
#include "gateway/commissioning/port_list.hpp"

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
    return refuse(
        {"run needs --config FILE or --serial PATH; without hardware, try: rtugate demo"});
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

/// Declares the commands. The one that is given runs at the end of parsing.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "rtugate " RTUGATE_VERSION);
    app_.require_subcommand(0, 1);
    add_run();
    add_demo();
    add_check();
    add_remote_commands();
    add_import();
    add_ports();
    add_scan();
  }

  int execute(int count, char** arguments) {
    try {
      app_.parse(count, arguments);
    } catch (const CLI::ParseError& error) {
      if (app_.exit(error) == 0) return exit_success;
      hint_at_import({arguments, arguments + count});
      return exit_bad_usage;
    }
    if (app_.get_subcommands().empty()) fmt::print(stderr, "{}", app_.help());
    return status_;
  }

 private:
  void hint_at_import(std::span<char*> words) const {
    const bool may_be_for_mbusd = app_.get_subcommands().empty() || app_.got_subcommand("run") ||
                                  app_.got_subcommand("import-mbusd");
    if (!may_be_for_mbusd || std::ranges::none_of(words, mbusd::is_known_flag)) return;
    say("if these are mbusd's flags, convert them, with -c before its file, and run the result:");
    say("  rtugate import-mbusd -- FLAG... > rtugate.json");
    say("  rtugate run --config rtugate.json");
  }

  void add_run() {
    CLI::App* command = app_.add_subcommand("run", "Run the gateway, from a file or from flags");
    auto* config = command->add_option("--config", path_, "The configuration")->type_name("FILE");
    const auto add_flag = [&](const char* name, auto& value, const char* type, const char* text) {
      command->add_option(name, value, text)->type_name(type)->excludes(config);
    };
    add_flag("--serial", run_.serial, "PATH", "The one serial port, for units 1-255");
    add_flag("--baud", run_.baud, "RATE", "Its baud rate (19200)");
    add_flag("--format", run_.format, "FORMAT", "Its data bits, parity and stop bits (8E1)");
    add_flag("--listen", run_.listen, "HOST:PORT", "Where masters connect (:502)");
    add_flag("--http", run_.http, "HOST:PORT", "Where metrics and status are (:9502)");
    command->callback([this] { status_ = run(path_, run_); });
  }

  void add_demo() {
    CLI::App* command = app_.add_subcommand("demo", "Run the gateway with simulated devices");
    command->add_option("--listen", demo_.listen, "Where masters connect")->capture_default_str();
    command->add_option("--http", demo_.http, "Where metrics and status are")
        ->capture_default_str();
    command->add_flag("--faults", demo_.faults, "Add faulty devices, and a master that polls them");
    command->callback([this] { status_ = run_demo(demo_); });
  }

  void add_check() {
    CLI::App* command = app_.add_subcommand("check", "Check a configuration; opens no port");
    command->add_option("FILE", path_, "The configuration")->required();
    command->callback([this] { status_ = check(path_); });
  }

  void add_remote_commands() {
    const auto add = [this](const char* name, const char* text) {
      CLI::App* command = app_.add_subcommand(name, text);
      command->add_option("--http", gateway_at_, "Where its metrics and status are")
          ->type_name("HOST:PORT")
          ->capture_default_str();
      return command;
    };
    add("health", "Ask a running gateway whether it is healthy")->callback([this] {
      status_ = ask_health(gateway_at_);
    });

    CLI::App* status = add("status", "Show a running gateway's lines, devices and advice");
    status->add_flag("--json", as_json_, "Print the whole status as JSON");
    status->callback([this] { status_ = show_status(gateway_at_, as_json_); });

    CLI::App* report = add("report", "Save a running gateway's state and events, for support");
    report->add_option("FOLDER", path_, "A new or empty folder")->required();
    report->callback([this] { status_ = write_report(gateway_at_, path_); });
  }

  void add_import() {
    CLI::App* command =
        app_.add_subcommand("import-mbusd", "Print one configuration for mbusd's files or flags");
    command->add_option("FILE", mbusd_words_, "The file of each instance, or OpenWrt's")
        ->required();
    command->footer("Or give mbusd's command line: rtugate import-mbusd -- FLAG...");
    command->callback([this] { status_ = import_mbusd(mbusd_words_); });
  }

  void add_ports() {
    app_.add_subcommand("ports", "List this machine's serial ports")->callback([this] {
      status_ = ports();
    });
  }

  void add_scan() {
    CLI::App* command =
        app_.add_subcommand("scan", "Find the devices on a bus, and print a configuration");
    command->add_option("--serial", scan_.serial, "The port")->type_name("PATH");
    command->add_option("--tcp", scan_.tcp, "Or a serial server or Modbus TCP device")
        ->type_name("HOST:PORT");
    command->add_option("--udp", scan_.udp, "Or the same over UDP")->type_name("HOST:PORT");
    const auto add_flag = [&](const char* name, auto& value, const char* type, const char* text) {
      return command->add_option(name, value, text)->type_name(type)->capture_default_str();
    };
    add_flag("--framing", scan_.framing, "FRAMING", "What the devices speak")
        ->transform(CLI::IsMember({"rtu", "ascii", "mbap"}, CLI::ignore_case));
    add_flag("--addresses", scan_.addresses, "RANGE", "The addresses to ask")->default_str("1-247");
    add_flag("--baud", scan_.bauds, "RATES", "The baud rates to try")
        ->delimiter(',')
        ->default_str("9600,19200");
    add_flag("--format", scan_.formats, "FORMATS", "The formats to try")
        ->delimiter(',')
        ->default_str("8E1,8N1");
    add_flag("--timeout-ms", scan_.timeout_ms, "TIME", "How long to wait at each address")
        ->check(CLI::Range(1, 10'000).description(""));
    add_flag("--direction", scan_.direction, "CONTROL", "Who switches the transceiver")
        ->transform(CLI::IsMember({"auto", "kernel", "rts", "gpio"}, CLI::ignore_case));
    add_flag("--polarity", scan_.polarity, "LEVEL", "The one polarity to try, instead of both")
        ->transform(CLI::IsMember({"high", "low"}, CLI::ignore_case));
    add_flag("--chip", scan_.chip, "NAME", "For gpio: the chip, such as gpiochip0");
    add_flag("--line", scan_.line, "NUMBER", "For gpio: the line on the chip")
        ->check(CLI::Range(0, 65535).description(""));
    command->add_flag("--json", scan_.json, "Print the findings as JSON");
    command->callback([this] { status_ = run_scan(scan_); });
  }

  CLI::App app_{"A Modbus TCP-to-RTU gateway.", "rtugate"};
  std::string path_;
  RunFlags run_;
  DemoOptions demo_;
  std::string gateway_at_ = to_string(HttpSettings{}.listen);
  bool as_json_ = false;
  std::vector<std::string> mbusd_words_;
  ScanFlags scan_;
  int status_ = exit_bad_usage;
};

}  // namespace
}  // namespace rtugate

int main(int count, char** arguments) {
  rtugate::log::report_fatal_errors();
  int status = rtugate::exit_failure;
  try {
    status = rtugate::CommandLine().execute(count, arguments);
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
