#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using testing::HasSubstr;

/// What the loader says of a line that follows two others.
std::string complaint_about(const std::string& line) {
  const auto loaded = parse_configuration(
      R"({"routes": [], "lines": [{"name": "a", "serial": "ports/a"}, {"name": "b", "tcp": "b:1"},)" +
          line + "]}",
      "file");
  return loaded ? "" : loaded.problem().message;
}

TEST(TwoLines, ShareNeitherNameNorPort) {
  EXPECT_THAT(complaint_about(R"({"name": "a", "serial": "c"})"), HasSubstr("has this name"));
  EXPECT_THAT(complaint_about(R"({"name": "c", "serial": "./ports//a"})"),
              HasSubstr(R"(the line "a" has this port)"));
  EXPECT_THAT(complaint_about(R"({"name": "c", "tcp": "b:1"})"),
              HasSubstr(R"(the line "b" has this port)"));
  EXPECT_EQ(complaint_about(R"({"name": "c", "tcp": "b:2"})"), "");
  EXPECT_EQ(complaint_about(R"({"name": "c", "serial": "b:1"})"), "");
}

}  // namespace
}  // namespace rtugate::test
