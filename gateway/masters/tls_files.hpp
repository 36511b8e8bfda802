#pragma once

#include <openssl/types.h>

#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/expected.hpp"

namespace rtugate {

/// The certificates and revocation lists in a PEM file.
struct PemFile {
  /// Since the Unix epoch.
  struct Validity {
    std::chrono::seconds from;
    std::chrono::seconds until;

    static Validity of(const X509* certificate);
    static Validity of(const X509_CRL* list);
    /// "has expired", or the like; empty if it is valid now.
    std::string_view trouble() const;
  };

  static Expected<PemFile> read(const std::string& path);

  /// The time in which all of its content is valid.
  Validity validity() const;

  std::vector<std::shared_ptr<X509>> certificates;
  std::vector<std::shared_ptr<X509_CRL>> lists;
};

/// "CN=plant-ca".
std::string to_string(const X509_NAME* name);

template <typename Object>
auto owned(Object* object, void (*release)(Object*)) {
  return std::unique_ptr<Object, void (*)(Object*)>(object, release);
}

}  // namespace rtugate
