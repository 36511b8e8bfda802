#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// For a line "a" with devices at 5 and 6, and a line "b" without any.
std::vector<std::string> warnings_with(const std::string& top_keys,
                                       const std::string& a_keys = "") {
  const auto loaded = parse_configuration(
      R"({"lines": [{"name": "b", "serial": "b"}, {"name": "a", "serial": "a", )" + a_keys +
          R"("devices": [{"address": 5, "name": "meter"}, {"address": 6}]}], )" + top_keys + "}",
      "file");
  if (!loaded) throw std::runtime_error(loaded.problem().message);
  return loaded->warnings;
}

std::string routes_and_one_to_b(const std::string& routes) {
  return R"("routes": [{"units": 200, "line": "b"}, )" + routes + "]";
}

TEST(DevicesThatNoRouteReaches, AreNamedWithTheCure) {
  EXPECT_THAT(
      warnings_with(routes_and_one_to_b(R"({"units": "5-6", "line": "a", "address": 1})")),
      ElementsAre(R"(file: lines: on "a", no route reaches address 5 ("meter"), address 6; )"
                  R"(correct the routes, or add one with a free unit, as in )"
                  R"({"units": UNIT, "line": "a", "address": 5})"));
}

TEST(DevicesThatNoRouteReaches, AreNotReachedThroughAnotherLine) {
  EXPECT_THAT(
      warnings_with(routes_and_one_to_b(R"({"units": 5, "line": "a"}, {"units": 6, "line": "b"})")),
      ElementsAre(HasSubstr("no route reaches address 6;")));
  EXPECT_THAT(warnings_with(R"("routes": [{"units": "1-9", "line": "b"}])"),
              ElementsAre(HasSubstr(R"(no route leads to "a")"), HasSubstr("meter")));
}

TEST(DevicesThatNoRouteReaches, AreNotReachedByRoutesThatNoListenerUses) {
  EXPECT_THAT(warnings_with(routes_and_one_to_b(R"({"units": "5-6", "line": "a"})") + R"(,
      "listeners": [{"listen": ":502", "routes": [{"units": 5, "line": "a"}]}])"),
              Contains(HasSubstr("no route reaches address 6;")));
}

TEST(ADevice, IsReachedWhereAUnitOfAnyListenerLands) {
  EXPECT_THAT(
      warnings_with(routes_and_one_to_b(R"({"units": "1, 3", "line": "a", "address": 3})") + R"(,
      "listeners": [{"listen": ":502"},
                    {"listen": ":503", "routes": [{"units": 9, "line": "a", "address": 6}]}])"),
      IsEmpty());
}

TEST(ADevice, NeedsNoUnitOnALineThatOnlyListens) {
  EXPECT_THAT(warnings_with(routes_and_one_to_b(R"({"units": 1, "line": "a"})"),
                            R"("listen_only": true, "cache_ms": 1000, )"),
              IsEmpty());
}

TEST(ADevice, NeedsNoUnitOnALineThatOnlyGetsBroadcasts) {
  const std::string broadcast = R"({"units": 0, "line": ["b", "a"]})";
  EXPECT_THAT(warnings_with(routes_and_one_to_b(broadcast)), IsEmpty());
  EXPECT_THAT(warnings_with(routes_and_one_to_b(broadcast + R"(, {"units": 5, "line": "a"})")),
              ElementsAre(HasSubstr("no route reaches address 6;")));
  EXPECT_THAT(
      warnings_with(routes_and_one_to_b(R"({"units": 0, "line": "a"})"), R"("broadcast": false, )"),
      ElementsAre(HasSubstr("meter")));
}

}  // namespace
}  // namespace rtugate::test
