#pragma once

#include <openssl/x509_vfy.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "gateway/masters/tls_files.hpp"

namespace rtugate {

/// R-21 of Modbus/TCP Security.
inline constexpr const char* role_oid = "1.3.6.1.4.1.50316.802.1";

/// Which masters' certificates count: `client_ca` and `crl`. Handshakes, reloads and `check` all
/// ask here. Each certificate in `client_ca` is trusted by itself, unless its issuer is there too.
class ClientTrust {
 public:
  struct Verdict {
    /// X509_V_OK, or OpenSSL's error.
    int code;
    /// Of the certificate that has the error.
    std::string issuer;

    bool lacks_list() const;
    /// Of a master's certificate.
    std::string cause() const;
  };

  /// Without `lists`, nothing is checked for revocation.
  ClientTrust(PemFile authorities, std::vector<std::shared_ptr<X509_CRL>> lists,
              int security_level);

  /// `sent` is the rest of the master's chain.
  Verdict verify(X509* certificate, STACK_OF(X509) * sent) const;

  /// For each CA, by its name: why its masters would be refused now; empty if they would not.
  std::map<std::string, std::string> judge_authorities() const;
  /// Whether it has lists, and none is from one of its CAs.
  bool has_only_foreign_lists() const;
  /// About other CAs' lists, which matter only if a master sends such a CA in its chain.
  std::vector<std::string> remarks() const;

 private:
  Verdict follow_chain(X509* certificate, STACK_OF(X509) * sent, const char* purpose) const;
  std::vector<PemFile::Validity> lists_of(X509* authority) const;
  std::string judge(X509* authority) const;
  bool is_foreign(X509_CRL* list) const;

  PemFile authorities_;
  std::vector<std::shared_ptr<X509_CRL>> lists_;
  /// The lists, and the CAs at which a chain ends.
  std::shared_ptr<X509_STORE> store_;
  /// The other CAs, so that their issuers' lists can revoke them.
  std::vector<X509*> intermediates_;
};

}  // namespace rtugate
