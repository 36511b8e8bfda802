#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>

#include "common/base/exit_status.hpp"
#include "gateway/commissioning/remote/remote_commands.hpp"
#include "gateway/commissioning/remote/running_gateway.hpp"

namespace rtugate {
namespace {

namespace fs = std::filesystem;
/// Their contents, by their names.
using Files = std::map<std::string, std::string>;

Expected<Files> fetch_files(const RunningGateway& gateway) try {
  Files files;
  for (const auto& [name, path] : {std::pair{"status.json", "/api/v1/status"},
                                   {"events.json", "/api/v1/events"},
                                   {"configuration.json", "/api/v1/configuration"},
                                   {"metrics.txt", "/metrics"},
                                   {"capture.pcapng", "/api/v1/capture.pcapng"}}) {
    auto body = gateway.get(path);
    if (!body) return body.problem();
    files[name] = std::move(*body);
  }
  const auto list = nlohmann::json::parse(files["events.json"]);
  for (const auto& event : list.at("events")) {
    if (!event.contains("capture")) continue;
    const std::uint64_t id = event.at("id");
    // A newer fault may have pushed it out since.
    if (auto body = gateway.get(fmt::format("/api/v1/captures/{}.pcapng", id))) {
      files[fmt::format("capture-{}.pcapng", id)] = std::move(*body);
    } else {
      say(fmt::format("the capture of event {} is left out: {}", id, body.problem().message));
    }
  }
  return files;
} catch (const nlohmann::json::exception&) {
  return gateway.unexpected_answer();
}

}  // namespace

int write_report(const std::string& http, const std::string& folder) {
  const auto gateway = RunningGateway::at(http);
  if (!gateway) return refuse(gateway.problem());
  std::error_code error;
  if (fs::exists(folder, error) &&
      !(fs::is_directory(folder, error) && fs::is_empty(folder, error)))
    return refuse({folder + " is not an empty folder; name a new one"});
  const auto files = fetch_files(*gateway);
  if (!files) return fail(files.problem());

  ::umask(0077);
  fs::create_directories(folder, error);
  if (error) return fail({fmt::format("cannot make {}: {}", folder, error.message())});
  for (const auto& [name, content] : *files) {
    const fs::path path = fs::path(folder) / name;
    std::ofstream file(path, std::ios::binary);
    if (!(file << content).flush()) return fail({"cannot write " + path.string()});
  }
  fmt::print("{} has {} files. They show names, addresses and values of the plant, but no keys.\n",
             log::printable(folder), files->size());
  return exit_success;
}

}  // namespace rtugate
