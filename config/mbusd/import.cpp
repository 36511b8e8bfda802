#include "config/mbusd/import.hpp"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <iterator>
#include <nlohmann/json.hpp>

#include "config/json_document.hpp"
#include "config/limits.hpp"
#include "config/load.hpp"
#include "config/mbusd/file.hpp"
#include "config/mbusd/flags.hpp"
#include "config/mbusd/openwrt.hpp"
#include "config/mbusd/sysfs_gpio.hpp"
#include "config/mbusd/uci.hpp"

namespace rtugate::mbusd {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array general_remarks{
    "a damaged reply gives exception 0x0B where mbusd gave 0x04",
    "only functions 5, 6, 15, 16, 21 and 22 are broadcast; any other to unit 0 gives 0x0A",
    "after a timeout, a device may get function 8 or an extra read, to rule out a late reply",
    R"("lengths": "ignored" completes a write that its header cuts short, as mbusd did; any other )"
    R"(wrong length is believed. Remove the key unless a master needs it)",
    R"("acknowledgements": "lenient" takes a swapped one, as mbusd did, but hides a value that a )"
    R"(device has clamped. Remove the key unless a device needs it)",
    R"(mbusd passed on a reply from another address, which gives 0x0B until its device has a )"
    R"("reply_address", and one under another function code, which always gives 0x0B)",
    R"("response_timeout_ms" is fixed, as "wait" was; without it, a late device gets up to 5 s)",
    R"(at "max_connections", the longest idle master makes room; mbusd refused the newcomer)",
    R"(metrics and status are served on port 9502; "http": false turns that off)",
    R"(for the full speed of the line, remove "gap_ms", "pause_after_timeout_ms", )"
    R"("timeout_retries" and "offline_after" once the devices work)",
};

double in_milliseconds_rounded_up(Duration duration) {
  return std::ceil(in_milliseconds(duration) * 100) / 100;
}

/// Turns one instance into its line and its listener.
class Translation {
 public:
  Translation(const Instance& instance, std::string name, Remarks& remarks)
      : instance_(instance), name_(std::move(name)), remarks_(remarks) {}

  Json listener() const {
    // To mbusd, unit 0 is always the broadcast.
    const Json route{
        {"units", "0-255"}, {"line", name_}, {"broadcast_reply", instance_.reply_on_broadcast}};
    return {{"listen", to_string(instance_.listen)},
            {"max_connections", instance_.maxconn},
            {"idle_timeout_s", instance_.timeout_s},
            {"lengths", "ignored"},
            {"routes", Json::array({route})}};
  }

  Json line() const {
    Json line{{"name", name_},
              {"serial", instance_.device},
              {"baud", instance_.wire.baud},
              {"format", to_string(instance_.wire.format)}};
    if (!instance_.places.contains("device") && instance_.device == Instance().device) {
      remark("it names no device, so the port is mbusd's default, " + instance_.device);
    }
    if (Json control = direction(); !control.is_null()) line["direction"] = std::move(control);
    line["response_timeout_ms"] = instance_.wait_ms;
    line["gap_ms"] = gap();
    line["pause_after_timeout_ms"] = line["broadcast_pause_ms"] = instance_.pause_ms;
    line["error_retries"] = instance_.retries;
    line["timeout_retries"] = instance_.retries;
    line["acknowledgements"] = "lenient";
    line["offline_after"] = 0;  // mbusd tries a dead device every time
    // Only the connection's timeout ends a request's wait in mbusd.
    line["queue_timeout_ms"] =
        instance_.timeout_s > 0 ? 1000L * instance_.timeout_s : max_queue_timeout_ms;
    if (instance_.retries > 0) {
      remark(R"(retries apply to reads only. mbusd repeated writes too, which can switch a )"
             R"(device twice; "retry_writes": true does that)");
    }
    return line;
  }

 private:
  void remark(std::string_view text) const {
    remarks_.push_back(fmt::format("{}: {}", instance_.origin, text));
  }

  Json gap() const {
    const double shortest =
        in_milliseconds_rounded_up(instance_.wire.three_and_a_half_characters());
    if (instance_.pause_ms >= shortest) return instance_.pause_ms;
    remark(fmt::format("the pause of {} ms is under 3.5 characters, and becomes {} ms",
                       instance_.pause_ms, shortest));
    return shortest;
  }

  Json direction() const {
    using enum Instance::TrxControl;
    const Instance::TrxControl control = instance_.trx_control;
    if (control == addc && !instance_.enable_rs485) return {};
    if (control == addc) {
      remark(R"(enable_rs485 kept the driver's polarity and delays; here they are kept only if )"
             R"(the board turns the mode on at boot. Else "polarity" is "high"; rtugate scan )"
             R"(finds out whether "direction" needs "low")");
      return {{"control", "kernel"}};
    }
    if (instance_.enable_rs485) {
      remark("enable_rs485 is not carried over, since trx_control switches the direction");
    }
    const bool by_rts = control == rts_1 || control == rts_0;
    // mbusd switches 35 bits before the frame, and back one character after it.
    const auto delay = [](Duration time) {
      return std::min<double>(max_direction_delay_ms, in_milliseconds_rounded_up(time));
    };
    Json direction{{"control", by_rts ? "rts" : "gpio"},
                   {"polarity", control == rts_1 || control == sysfs_1 ? "high" : "low"},
                   {"delay_before_ms", delay(Duration(35s) / instance_.wire.baud)},
                   {"delay_after_ms", delay(instance_.wire.time_of(1))}};
    if (!by_rts) direction.update(gpio());
    return direction;
  }

  Json gpio() const {
    const std::string& file = instance_.trx_sysfile;
    if (const auto found = find_sysfs_gpio(file)) {
      remark(
          fmt::format("{} is line {} of {}. Unexport it, and remove what exports it at boot, or "
                      "it stays busy",
                      file, found->line, found->chip));
      return {{"chip", found->chip}, {"line", found->line}};
    }
    // A guess could switch some other output of the machine.
    remark(fmt::format(R"(trx_sysfile "{}" cannot be carried over, since it is no exported GPIO )"
                       R"(of this machine. The line stays down until you set "chip" and "line" in )"
                       R"(its "direction"; gpioinfo lists them)",
                       file));
    return {{"chip", "SET-CHIP-AND-LINE"}, {"line", 0}};
  }

  const Instance& instance_;
  std::string name_;
  Remarks& remarks_;
};

std::optional<Problem> conflict(const std::vector<Instance>& instances) {
  for (auto one = instances.begin(); one != instances.end(); ++one) {
    for (auto other = instances.begin(); other != one; ++other) {
      const bool same_device = other->device == one->device;
      if (!same_device && !collide(other->listen, one->listen)) continue;
      return Problem{fmt::format(
          "{} and {} both have the {}, so they cannot run together. Leave one out{}", other->origin,
          one->origin,
          same_device ? "device " + one->device : fmt::format("port {}", one->listen.port),
          other->is_plain_file && one->is_plain_file
              ? ", or if a flag told them apart, give their command lines after --"
              : "")};
    }
  }
  return std::nullopt;
}

/// The last part of the device's path, which metrics and the log will show.
std::string line_name(const Instance& instance, const Json& lines) {
  const std::string name = std::filesystem::path(instance.device).filename().string().substr(0, 90);
  const bool is_taken =
      std::ranges::any_of(lines, [&](const Json& line) { return line["name"] == name; });
  return is_taken || name.empty() ? fmt::format("{}-{}", name, lines.size() + 1) : name;
}

Expected<std::vector<Instance>> read_instances(const std::vector<std::string>& arguments,
                                               Remarks& remarks) try {
  const std::vector<std::string> words = split_pasted_lines(arguments);
  if (std::ranges::any_of(words, is_flag)) return read_command_lines(words, remarks);
  std::vector<Instance> instances;
  for (const std::string& path : words) {
    const File file = File::read(path);
    if (is_uci(file)) {
      std::ranges::move(read_openwrt(file, remarks), std::back_inserter(instances));
    } else {
      instances.push_back(instance_of(file, remarks));
    }
  }
  return instances;
} catch (const BadConfiguration& error) {
  return Problem{error.what()};
}

}  // namespace

Expected<Import> import_instances(const std::vector<std::string>& words) {
  Import result;
  const auto instances = read_instances(words, result.remarks);
  if (!instances) return instances.problem();
  if (const auto problem = conflict(*instances)) return *problem;
  Json root{{"listeners", Json::array()}, {"lines", Json::array()}};
  for (const Instance& instance : *instances) {
    const Translation translation(instance, line_name(instance, root["lines"]), result.remarks);
    root["listeners"].push_back(translation.listener());
    root["lines"].push_back(translation.line());
  }
  result.remarks.insert(result.remarks.end(), general_remarks.begin(), general_remarks.end());
  if (std::ranges::any_of(*instances,
                          [](auto& one) { return collide(one.listen, HttpSettings().listen); })) {
    root["http"] = false;
    result.remarks.emplace_back(R"(a listener has port 9502, so HTTP is off; set "http.listen")");
  }
  result.configuration = root.dump(2, ' ', false, Json::error_handler_t::replace);
  const auto loaded = parse_configuration(result.configuration, "the imported configuration");
  if (!loaded) return loaded.problem();
  return result;
}

}  // namespace rtugate::mbusd
