#include "gateway/commissioning/registers/value_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

using namespace values;
using Row = std::vector<std::string>;

std::size_t width_of(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; });
}

std::string aligned(const std::vector<Row>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (std::size_t at = 0; at < row.size(); ++at)
      widths[at] = std::max(widths[at], width_of(row[at]));
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t at = 0; at < row.size(); ++at)
      text += row[at] + std::string(widths[at] - width_of(row[at]) + 2, ' ');
    text.resize(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string words_of(const Listed& listed) {
  if (!listed.value) return fmt::format("none: {}", listed.value.problem().message);
  const auto& [number, text] = *listed.value;
  if (!number) return fmt::format(R"("{}")", *text);
  return to_string(*number) + (listed.of.unit.empty() ? "" : " " + listed.of.unit) +
         (text ? " (" + *text + ")" : "");
}

std::string wide_decodings(const Block& block, const Words& words, std::array<Type, 3> types) {
  std::vector<Row> rows{{"address", "order"}};
  for (const Type type : types) rows[0].emplace_back(to_string(type));
  const std::uint16_t size = size_of(types[0]);
  for (int at = 0; at + size <= block.count; at += size) {
    for (const auto& [name, order] : orders) {
      Row& row = rows.emplace_back(Row{std::to_string(block.first + at), std::string(name)});
      const Words part(words.begin() + at, words.begin() + at + size);
      for (const Type type : types) row.push_back(to_string(decode_number({type, order}, part)));
    }
  }
  return rows.size() > 1 ? '\n' + aligned(rows) : "";
}

}  // namespace

std::string table_of(const Listing& listing) {
  constexpr std::array tables{"coil", "discrete", "holding", "input"};
  const bool has_names = listing.empty() || !listing.front().of.name.empty();
  std::vector<Row> rows{has_names ? Row{"address", "table", "name", "value"}
                                  : Row{"address", "value"}};
  int run_from = 0;
  for (const Listed& listed : listing) {
    const Block& place = listed.of.place;
    const std::string words = log::printable(words_of(listed));
    if (has_names) {
      rows.push_back({std::to_string(place.first), tables[static_cast<std::size_t>(place.table)],
                      log::printable(listed.of.name), words});
    } else if (!listed.value && rows.back()[1] == words) {
      rows.back()[0] = fmt::format("{}-{}", run_from, place.last());
    } else {
      run_from = place.first;
      rows.push_back({std::to_string(place.first), words});
    }
  }
  return aligned(rows);
}

std::string decodings_of(const Block& block, const Words& words) {
  using enum Type;
  std::vector<Row> rows{{"address", "hex", "uint16", "int16", "uint16 BADC", "string"}};
  for (std::size_t at = 0; at < words.size(); ++at) {
    const Words word{words[at]};
    rows.push_back({std::to_string(block.first + at), fmt::format("0x{:04X}", words[at]),
                    to_string(decode_number({uint16}, word)),
                    to_string(decode_number({int16}, word)),
                    to_string(decode_number({uint16, {.low_byte_first = true}}, word)),
                    decode_text({}, word)});
  }
  // More of these would bury the others.
  return aligned(rows) + wide_decodings(block, words, {uint32, int32, float32}) +
         (block.count == 4 ? wide_decodings(block, words, {uint64, int64, float64}) : "");
}

}  // namespace rtugate
