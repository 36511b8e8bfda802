#include <nlohmann/json.hpp>

#include "common/base/exit_status.hpp"
#include "gateway/commissioning/remote/remote_commands.hpp"
#include "gateway/commissioning/remote/running_gateway.hpp"
#include "gateway/monitor/events/words.hpp"

namespace rtugate {
namespace {

using nlohmann::json;

std::string text_at(const json& object, const char* key) {
  return log::printable(object.at(key).get<std::string>());
}

std::string span_of(const json& seconds) {
  return describe_span(std::chrono::seconds(seconds.get<std::int64_t>()));
}

/// The faults and the advice come last, so that they stay on the screen however long the rest is.
class Screen {
 public:
  explicit Screen(const json& status) {
    text_ = fmt::format("rtugate {}, running for {}; connections: {}\n", text_at(status, "version"),
                        span_of(status.at("uptime_s")), status.at("connections").get<int>());
    for (const json& line : status.at("lines")) add_line(line);
    for (const json& listener : status.at("serial_listeners")) add_port("Listener", listener, "");
    text_ += faults_.empty() ? "\nNothing is down.\n" : "\nDown:\n" + faults_;
    if (!status.at("last_reload_successful").get<bool>())
      text_ += "The last reload failed; the log says why.\n";
    if (!status.at("advice").empty()) text_ += "\nAdvice:\n";
    for (const json& advice : status.at("advice")) {
      const std::string line = advice.contains("line") ? text_at(advice, "line") + ": " : "";
      text_ += fmt::format("  {}{}\n", line, text_at(advice, "text"));
    }
  }

  const std::string& text() const { return text_; }
  bool has_faults() const { return !faults_.empty(); }

 private:
  void add_port(std::string_view kind, const json& port, const std::string& load) {
    const bool is_up = port.at("up");
    const std::string name = fmt::format("{} {}", kind, text_at(port, "name"));
    text_ +=
        fmt::format("\n{}, on {}: {}\n", name, text_at(port, "port"), is_up ? "up" + load : "down");
    if (!is_up) faults_ += fmt::format("  {}: {}\n", name, text_at(port, "problem"));
  }

  void add_line(const json& line) {
    const double load = line.at("load").empty() ? 0.0 : line.at("load").back().get<double>();
    add_port("Line", line, fmt::format(", {:.0f}% busy", 100 * load));

    const json& devices = line.at("devices");
    if (!devices.empty()) add_row("address", "units", "state", "last reply", "name");
    for (const json& device : devices) {
      const std::string address = device.at("address").dump();
      const std::string name = text_at(device, "name");
      const bool is_down = device.at("down");
      std::string state = line.at("up").get<bool>() ? text_at(device, "state") : "line down";
      if (is_down && state == "up") state = "failing";
      const json& seen = device.at("last_seen_s");
      add_row(address, text_at(device, "units"), state,
              seen.is_null() ? "never" : span_of(seen) + " ago", name);
      if (!is_down) continue;
      faults_ += fmt::format("  Line {}, address {}{}: {}\n", text_at(line, "name"), address,
                             name.empty() ? "" : " (" + name + ")", state);
    }
  }

  void add_row(std::string_view address, std::string_view units, std::string_view state,
               std::string_view seen, std::string_view name) {
    text_ += fmt::format("  {:>7}  {:<8}  {:<11}  {:<11}  {}", address, units, state, seen, name);
    text_.resize(text_.find_last_not_of(' ') + 1);
    text_ += '\n';
  }

  std::string text_;
  std::string faults_;
};

}  // namespace

int show_status(const std::string& http, bool as_json) {
  const auto gateway = RunningGateway::at(http);
  if (!gateway) return refuse(gateway.problem());
  const auto body = gateway->get("/api/v1/status");
  if (!body) return fail(body.problem());
  try {
    const Screen screen(json::parse(*body));
    fmt::print("{}", as_json ? *body + '\n' : screen.text());
    return screen.has_faults() ? exit_failure : exit_success;
  } catch (const json::exception&) {
    return fail(gateway->unexpected_answer());
  }
}

}  // namespace rtugate
