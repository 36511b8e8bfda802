#pragma once

#include <openssl/types.h>

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "common/base/expected.hpp"

namespace rtugate {

/// The certificates and revocation lists in a PEM file.
struct PemFile {
  /// Since the Unix epoch.
  struct Validity {
    std::chrono::seconds from;
    std::chrono::seconds until;
  };

  static Expected<PemFile> read(const std::string& path);

  /// The time in which all of its content is valid.
  Validity validity() const;
  bool has_root() const;
  /// Whether one of its lists is signed by one of these certificates.
  bool has_list_from(const PemFile& authorities) const;

  std::vector<std::shared_ptr<X509>> certificates;
  std::vector<std::shared_ptr<X509_CRL>> lists;
};

}  // namespace rtugate
