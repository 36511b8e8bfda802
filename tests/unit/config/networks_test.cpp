#include <gtest/gtest.h>

#include "config/network_address.hpp"

namespace rtugate::test {
namespace {

bool holds(const char* network, const char* address) {
  return parse_network(network)->contains(parse_ip(address).value());
}

TEST(ANetwork, EndsAtItsPrefix) {
  EXPECT_TRUE(holds("192.0.2.64/26", "192.0.2.127"));
  EXPECT_FALSE(holds("192.0.2.64/26", "192.0.2.128"));
  EXPECT_TRUE(holds("2001:db8::/33", "2001:db8:7fff::1"));
  EXPECT_FALSE(holds("2001:db8::/33", "2001:db8:8000::1"));
}

TEST(ANetwork, HoldsAnIpv4MasterAsADualStackListenerReportsIt) {
  EXPECT_TRUE(holds("192.0.2.0/24", "::ffff:192.0.2.7"));
  EXPECT_TRUE(holds("::ffff:192.0.2.0/120", "192.0.2.7"));
}

TEST(ANetwork, HoldsItsOwnFamilyOnly) {
  EXPECT_FALSE(holds("::/0", "192.0.2.7"));
  EXPECT_FALSE(holds("0.0.0.0/0", "::1"));
}

TEST(Endpoints, CollideWhereOneTakesInTheOther) {
  EXPECT_TRUE(collide({"0.0.0.0", 502}, {"127.0.0.1", 502}));
  EXPECT_TRUE(collide({"127.0.0.1", 502}, {"::", 502}));
  EXPECT_FALSE(collide({"0.0.0.0", 502}, {"::1", 502}));
  EXPECT_FALSE(collide({"", 502}, {"", 503}));
}

}  // namespace
}  // namespace rtugate::test
