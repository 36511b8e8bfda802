#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <set>
#include <type_traits>

#include "common/modbus/blocks.hpp"
#include "common/simulator/device.hpp"
#include "gateway/values/reading.hpp"
#include "tests/support/maps.hpp"
#include "tests/unit/properties/generators.hpp"

namespace rtugate::test {
namespace {

using namespace values;

int below(int limit) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, limit)); }

template <typename Native>
void check_against(Type type) {
  EXPECT_TRUE(rc::check(std::string(to_string(type)), [type] {
    const Data highest_first = any_bytes(sizeof(Native));
    std::uint64_t pattern = 0;
    for (const std::uint8_t byte : highest_first) pattern = pattern << 8 | byte;
    Native native{};
    std::memcpy(&native, &pattern, sizeof native);  // on a little-endian machine
    const Order order = orders[below(4)].second;
    Words words;
    for (std::size_t at = 0; at < highest_first.size(); at += 2) {
      const auto word = static_cast<std::uint16_t>(highest_first[at + order.low_byte_first] << 8 |
                                                   highest_first[at + !order.low_byte_first]);
      words.insert(order.low_word_first ? words.begin() : words.end(), word);
    }
    const Register one{.block = {Table::holding_registers, 0, size_of(type)},
                       .coding = {type, order}};
    const auto value = value_of(one, words);
    RC_ASSERT(static_cast<bool>(value) == std::isfinite(static_cast<double>(native)));
    if (!value) return;
    if constexpr (std::is_integral_v<Native>) {
      RC_ASSERT(to_string(*value->number) == std::to_string(native));
    } else {
      RC_ASSERT(static_cast<Native>(to_double(*value->number)) == native);
    }
    RC_PRE(native != 0);  // which may have had a sign
    RC_ASSERT(*words_for(one, to_string(*value->number)) == words);
  }));
}

TEST(AnyWords, AreDecodedAsTheMachineDoesAndWrittenBackAsTheyWere) {
  check_against<std::int16_t>(Type::int16);
  check_against<std::uint16_t>(Type::uint16);
  check_against<std::int32_t>(Type::int32);
  check_against<std::uint32_t>(Type::uint32);
  check_against<std::int64_t>(Type::int64);
  check_against<std::uint64_t>(Type::uint64);
  check_against<float>(Type::float32);
  check_against<double>(Type::float64);
}

TEST(AScaledValue, IsWrittenBackAsItWasRead) {
  EXPECT_TRUE(rc::check([] {
    const Register factor{};
    const Register one{.block = {Table::holding_registers, 0, 2},
                       .coding = {Type::int32},
                       .scale = *rc::gen::element(0.001, 0.1, 1.0, -0.25, 3.6, 1000.0),
                       .offset = *rc::gen::element(0.0, -273.15, 40.0),
                       .scale_factor = &factor};
    const Words words{static_cast<std::uint16_t>(below(65536)),
                      static_cast<std::uint16_t>(below(65536))};
    const int exponent = below(7) - 3;
    const std::string shown = to_string(value_of(one, words, exponent)->number.value());
    RC_ASSERT(*words_for(one, shown, exponent) == words);
  }));
}

TEST(ABitField, IsWrittenAloneAndReadBack) {
  EXPECT_TRUE(rc::check([] {
    const int lowest = below(16);
    const int bits = 1 + below(16 - lowest);
    const Coding field{Type::uint16, {}, BitField{lowest, bits}};
    const Words before{static_cast<std::uint16_t>(below(65536))};
    const Integer raw{static_cast<std::uint64_t>(below(1 << bits))};
    const Words after = *encode_number(field, raw, before);
    RC_ASSERT(to_string(decode_number(field, after)) == to_string(raw));
    RC_ASSERT(((before[0] ^ after[0]) & ~(((1 << bits) - 1) << lowest)) == 0);
  }));
}

TEST(AnyMap, GivesEachValueThatItsDeviceWouldGiveAloneWithinItsRules) {
  EXPECT_TRUE(rc::check([] {
    std::vector<std::string> entries;
    std::map<int, std::string> kinds;
    for (int address = 0, left = 1 + below(30); left > 0; --left) {
      const std::string kind =
          *rc::gen::weightedElement<std::string>({{6, ""},
                                                  {1, R"(, "access": "W")"},
                                                  {1, R"(, "read_alone": true)"},
                                                  {2, R"(, "read_group": "g")"}});
      const bool is_wide = below(2) == 1;
      entries.push_back(entry("v", address, is_wide ? "uint32" : "uint16", kind));
      kinds[address] = kind;
      address += 1 + is_wide + (below(3) == 0 ? below(4) : 0);
    }
    const int limit = 2 + below(20);
    const auto map = map_of(entries, R"("max_read_registers": )" + std::to_string(limit) + ',');
    const Registers registers = *map->select({}, false);
    const std::set refused{below(60), below(60)};
    const auto is_refused = [&](const Block& read) {
      return std::ranges::any_of(refused,
                                 [&](int at) { return read.first <= at && at <= read.last(); });
    };

    sim::Device device(Address{1});
    Planner planner(*map, below(4));
    for (int scrape = 0; scrape < 3; ++scrape) {
      Reading reading(registers, planner, Time());
      while (const auto request = reading.request()) {
        const Block read = block_read(*request).value();
        RC_ASSERT(read.count <= limit);
        for (auto at = kinds.lower_bound(read.first); at != kinds.upper_bound(read.last()); ++at) {
          RC_ASSERT(at->second == kinds.at(read.first));
          RC_ASSERT(at->second.find("access") == std::string::npos);
          RC_ASSERT(at->first == read.first || at->second.find("alone") == std::string::npos);
        }
        reading.take(is_refused(read) ? Pdu{0x83, 2} : device.execute(*request), Time());
      }
      for (const Register* one : registers) {
        const auto value = reading.samples().value(*one);
        RC_ASSERT(static_cast<bool>(value) == !is_refused(one->block));
        const auto alone =
            value_of(*one, *words_in(device.execute(read_request(one->block)), one->block));
        if (value) RC_ASSERT(to_string(*value->number) == to_string(*alone->number));
      }
    }
  }));
}

}  // namespace
}  // namespace rtugate::test
