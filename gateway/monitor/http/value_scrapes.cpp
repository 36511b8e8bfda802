#include "gateway/monitor/http/value_scrapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <nlohmann/json.hpp>
#include <utility>

#include "gateway/monitor/http/scrape.hpp"
#include "gateway/values/listing.hpp"

namespace rtugate {
namespace {

/// For how long a device may be read. The rest of the client's time is for the reply to reach it.
Duration time_for(const HttpRequest& request) {
  const auto stated = values::parse_number(request.scrape_timeout);
  const double asked = stated ? values::to_double(*stated) : 0;
  const double seconds = asked > 0 ? std::min(asked, 600.0) : 9;
  return std::chrono::round<Duration>(
      std::chrono::duration<double>(seconds - std::min(seconds / 5, 0.5)));
}

std::string values_text(const values::Snapshot& snapshot) {
  const values::ExportedDevice& device = *snapshot.device;
  const std::string& name = device.settings.name;
  Scrape scrape;
  for (const values::Register* one : device.registers) {
    const auto value = snapshot.samples.value(*one);
    if (value && value->number) {
      scrape.gauge("rtugate_value", "A value of the device's map, as read for this scrape.",
                   {{"device", name}, {"name", one->name}, {"unit", one->unit}},
                   values::to_double(*value->number));
    }
    if (value && value->text) {
      scrape.gauge("rtugate_value_info", "The text of a string, or of an enumeration's value.",
                   {{"device", name}, {"name", one->name}, {"text", *value->text}}, 1);
    }
  }
  scrape.gauge("rtugate_values_up", "Whether all of the device's values could be read.",
               {{"device", name}}, snapshot.samples.has_all(device.registers));
  return scrape.text();
}

HttpReply values_reply(const values::Snapshot& snapshot, ValueScrapes::Form form) {
  if (form == ValueScrapes::Form::prometheus)
    return {200, values_text(snapshot), Scrape::content_type};
  return {200, to_json(list(snapshot.device->registers, snapshot.samples)), "application/json"};
}

void refuse_scrape(const HttpServer::Respond& respond, unsigned status, const char* why) {
  respond(std::make_shared<HttpReply>(HttpReply{status, why}));
}

}  // namespace

void ValueScrapes::answer(const HttpRequest& request, Form form, HttpServer::Respond respond) {
  if (request.device.empty())
    return refuse_scrape(respond, 400, "Add ?device=NAME; /values/targets lists the names.\n");
  const std::lock_guard lock(mutex_);
  if (is_stopped_) return respond(nullptr);
  if (waiting_.size() >= max_waiting)
    return refuse_scrape(respond, 503, "Too many scrapes wait for their devices.\n");
  const std::uint64_t id = next_id_++;
  source_(request.device, Clock::now() + time_for(request),
          std::bind_front(&ValueScrapes::deliver, this, id, form));
  waiting_.emplace(id, std::move(respond));
}

void ValueScrapes::deliver(std::uint64_t id, Form form,
                           const std::shared_ptr<const values::Snapshot>& snapshot) {
  const std::lock_guard lock(mutex_);
  auto client = waiting_.extract(id);
  if (!client) return;
  if (!snapshot) {
    return refuse_scrape(client.mapped(), 404,
                         "No device with a map has this name; /values/targets lists them.\n");
  }
  // Its order keeps the snapshot, so no other can have that address meanwhile.
  reporter_.order(
      fmt::format("values {} of {}", static_cast<int>(form),
                  static_cast<const void*>(snapshot.get())),
      [snapshot, form] { return values_reply(*snapshot, form); }, std::move(client.mapped()));
}

void ValueScrapes::stop() {
  const std::lock_guard lock(mutex_);
  is_stopped_ = true;
  for (const auto& [id, respond] : std::exchange(waiting_, {})) respond(nullptr);
}

HttpReply value_targets(const HttpRequest& request, const std::vector<MappedDevice>& devices) {
  if (request.host.empty()) return {400, "The targets are made of the Host header; send one.\n"};
  nlohmann::json groups = nlohmann::json::array();
  for (const MappedDevice& device : devices) {
    // Without the last two, Prometheus's own series, such as `up`, would be one for all devices.
    groups.push_back({{"targets", nlohmann::json::array({request.host})},
                      {"labels",
                       {{"__metrics_path__", "/values"},
                        {"__param_device", device.name},
                        {"line", device.line},
                        {"address", std::to_string(number(device.address))}}}});
  }
  return {200, groups.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace),
          "application/json"};
}

}  // namespace rtugate
