#include "gateway/values/listing.hpp"

#include <cstdint>
#include <nlohmann/json.hpp>

namespace rtugate::values {
namespace {

using Json = nlohmann::ordered_json;

Json json_of(const Number& number) {
  const auto* whole = std::get_if<Integer>(&number);
  if (whole == nullptr) return std::get<double>(number);
  if (whole->is_negative) return static_cast<std::int64_t>(0 - whole->magnitude);
  return whole->magnitude;
}

}  // namespace

Listing list(const Registers& registers, const Samples& samples) {
  Listing listing;
  for (const Register* one : registers) listing.push_back({*one, samples.value(*one)});
  return listing;
}

std::string to_json(const Listing& listing) {
  Json all{{"values", Json::array()}};
  for (const auto& [one, value] : listing) {
    Json entry{{"address", one.place.first}};
    if (!one.name.empty()) entry["name"] = one.name;
    if (!value) {
      entry["why"] = value.problem().message;
      all["missing"].push_back(std::move(entry));
      continue;
    }
    entry["value"] = value->number ? json_of(*value->number) : Json(value->text.value());
    if (!one.name.empty()) entry["unit"] = one.unit;
    if (value->number && value->text) entry["text"] = *value->text;
    all["values"].push_back(std::move(entry));
  }
  return all.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace rtugate::values
