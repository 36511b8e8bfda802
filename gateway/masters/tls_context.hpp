#pragma once

#include <openssl/types.h>

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/masters/tls_trust.hpp"

namespace rtugate {

/// One listener's certificates, as they were when loaded, and the rules of Modbus/TCP Security.
class TlsContext {
 public:
  static Expected<std::shared_ptr<TlsContext>> load(const TlsSettings& settings,
                                                    const std::string& listener);
  TlsContext(SSL_CTX* context, std::string listener)
      : context_(context), listener_(std::move(listener)) {}
  TlsContext(const TlsContext&) = delete;
  TlsContext& operator=(const TlsContext&) = delete;
  ~TlsContext();

  SSL_CTX* native() const { return context_; }
  std::vector<CertificateExpiry> expiries() const;
  /// What kept masters out when the files were loaded, or might.
  std::vector<std::string> warnings() const;
  /// One such flaw that `present` does not have.
  std::optional<Problem> lockout_after(const TlsContext& present) const;

  /// Why this context would not accept the certificate of an established connection now.
  std::optional<Problem> reject(SSL* connection) const;
  /// The same, if it is for want of a valid list.
  std::optional<Problem> lacks_list_for(SSL* connection) const;

 private:
  /// For the gateway's certificate, the lists, and each CA: why masters cannot connect, or nothing.
  using Findings = std::map<std::string, std::string>;

  Findings examine() const;
  ClientTrust::Verdict verify(SSL* connection) const;

  SSL_CTX* context_;
  std::string listener_;
  /// By their keys in the configuration.
  std::map<std::string_view, PemFile> files_;
  std::unique_ptr<ClientTrust> trust_;
  Findings findings_;
};

/// The role in the master's certificate, if it has one.
Expected<std::optional<std::string>> role_of(SSL* connection);

/// Why a handshake failed, in plain words.
std::string handshake_failure(SSL* connection, std::error_code error);

}  // namespace rtugate
