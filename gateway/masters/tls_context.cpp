#include "gateway/masters/tls_context.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <asio/ssl/error.hpp>

#include "config/text_file.hpp"

// Requirements such as R-14 are those of Modbus/TCP Security v36.
namespace rtugate {
namespace {

/// For TLS 1.2, their stronger kin, and last the RSA key exchange of R-39.
constexpr const char* cipher_suites =
    "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:"
    "ECDHE-RSA-AES256-GCM-SHA384:AES128-GCM-SHA256";
constexpr const char* role_oid = "1.3.6.1.4.1.50316.802.1";

template <typename Object>
auto owned(Object* object, void (*release)(Object*)) {
  return std::unique_ptr<Object, void (*)(Object*)>(object, release);
}

std::string last_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "no reason given";
}

/// A file with certificates, or else one with nothing but lists.
Expected<PemFile> read_pem(const std::string& path, bool of_lists) {
  auto file = PemFile::read(path);
  if (!file) return file;
  if (of_lists && !file->certificates.empty()) {  // it would become trusted
    return Problem{"it holds a certificate; expected only CRLs"};
  }
  if (of_lists ? file->lists.empty() : file->certificates.empty()) {
    return Problem{fmt::format("it holds no {} in PEM form", of_lists ? "CRL" : "certificate")};
  }
  return file;
}

void set_rules(SSL_CTX* context) {
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, cipher_suites);
  // Sessions resume from the gateway's own cache, which keeps the master's whole chain.
  // Renegotiation could change the certificate, and with it the role.
  SSL_CTX_set_options(context, SSL_OP_NO_COMPRESSION | SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION |
                                   SSL_OP_CIPHER_SERVER_PREFERENCE);
  SSL_CTX_sess_set_cache_size(context, 1024);
  constexpr std::array<unsigned char, 7> name{'r', 't', 'u', 'g', 'a', 't', 'e'};
  SSL_CTX_set_session_id_context(context, name.data(), name.size());
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // A service has nobody to ask for a pass phrase.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });
}

std::string certificate_failure(long result) {
  switch (result) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
      return "its certificate, or that of its CA, has expired";
    case X509_V_ERR_CERT_NOT_YET_VALID:
      return "its certificate is not valid yet; check this machine's clock";
    case X509_V_ERR_CERT_REVOKED:
      return "its certificate has been revoked";
    case X509_V_ERR_CRL_HAS_EXPIRED:
      return "the CRL has expired; issue a new one and reload";
    case X509_V_ERR_UNABLE_TO_GET_CRL:
      return "the crl file has no list from its certificate's CA";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
      return "its certificate is from another CA than those in client_ca";
    default:
      return fmt::format("its certificate is not acceptable: {}",
                         X509_verify_cert_error_string(result));
  }
}

}  // namespace

Expected<std::shared_ptr<TlsContext>> TlsContext::load(const TlsSettings& settings,
                                                       const std::string& listener) {
  auto tls = std::make_shared<TlsContext>(SSL_CTX_new(TLS_server_method()), listener);
  SSL_CTX* context = tls->context_;
  const auto bad = [&](std::string_view key, const std::string& path, std::string_view why) {
    return Problem{fmt::format("listener {}: tls.{}: {}: {}", listener, key, path, why)};
  };
  if (context == nullptr) return Problem{"cannot set up TLS: " + last_error()};
  set_rules(context);

  const std::array<std::pair<std::string_view, std::string>, 3> files{
      {{"certificate", settings.certificate},
       {"client_ca", settings.client_ca},
       {"crl", settings.crl}}};
  for (const auto& [key, path] : files) {
    if (path.empty()) continue;
    const auto file = read_pem(path, key == "crl");
    if (!file) return bad(key, path, file.problem().message);
    tls->files_[key] = *file;
    const int loaded = key == "certificate"
                           ? SSL_CTX_use_certificate_chain_file(context, path.c_str())
                           : SSL_CTX_load_verify_file(context, path.c_str());
    if (loaded != 1) return bad(key, path, last_error());
  }
  if (const auto key = read_file(settings.key); !key) {
    return bad("key", settings.key, key.problem().message);
  }
  if (SSL_CTX_use_PrivateKey_file(context, settings.key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return bad(
        "key", settings.key,
        last_error() + "; expected the certificate's key in PEM form, without a pass phrase");
  }
  SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(settings.client_ca.c_str()));
  // An issuing CA can be trusted without its root, but then not be checked for revocation itself.
  const bool has_root = tls->files_.at("client_ca").has_root();
  unsigned long flags = has_root ? 0 : X509_V_FLAG_PARTIAL_CHAIN;
  if (!settings.crl.empty())
    flags |= X509_V_FLAG_CRL_CHECK | (has_root ? X509_V_FLAG_CRL_CHECK_ALL : 0);
  X509_STORE_set_flags(SSL_CTX_get_cert_store(context), flags);
  return tls;
}

std::vector<CertificateExpiry> TlsContext::expiries() const {
  std::vector<CertificateExpiry> all;
  all.reserve(files_.size());
  for (const auto& [key, file] : files_) all.push_back({listener_, key, file.validity().until});
  return all;
}

std::optional<Problem> TlsContext::flaw() const {
  const auto now =
      std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now().time_since_epoch());
  for (const auto& [key, file] : files_) {
    if (key == "client_ca") continue;  // it may keep a CA that has been replaced
    const char* why = nullptr;
    if (now > file.validity().until) why = "it has expired";
    if (now < file.validity().from) why = "it is not valid yet; check this machine's clock";
    if (key == "crl" && !file.has_list_from(files_.at("client_ca"))) {
      why = "it has no list from a CA in client_ca";
    }
    if (why == nullptr) continue;
    return Problem{
        fmt::format("listener {}: tls.{}: masters cannot connect, since {}", listener_, key, why)};
  }
  return std::nullopt;
}

TlsContext::~TlsContext() { SSL_CTX_free(context_); }

std::optional<Problem> TlsContext::reject(SSL* connection) const {
  const auto check = owned(X509_STORE_CTX_new(), X509_STORE_CTX_free);
  X509_STORE_CTX_init(check.get(), SSL_CTX_get_cert_store(context_),
                      SSL_get0_peer_certificate(connection), SSL_get_peer_cert_chain(connection));
  X509_STORE_CTX_set_default(check.get(), "ssl_client");
  if (X509_verify_cert(check.get()) == 1) return std::nullopt;
  ERR_clear_error();
  return Problem{certificate_failure(X509_STORE_CTX_get_error(check.get()))};
}

Expected<std::optional<std::string>> role_of(SSL* connection) {
  const X509* certificate = SSL_get0_peer_certificate(connection);
  const auto oid = owned(OBJ_txt2obj(role_oid, 1), ASN1_OBJECT_free);
  const int position = X509_get_ext_by_OBJ(certificate, oid.get(), -1);
  if (position < 0) return std::optional<std::string>();
  if (X509_get_ext_by_OBJ(certificate, oid.get(), position) >= 0) {
    return Problem{"its certificate has two roles, where one is allowed"};
  }
  const ASN1_OCTET_STRING* value = X509_EXTENSION_get_data(X509_get_ext(certificate, position));
  const unsigned char* at = ASN1_STRING_get0_data(value);
  const unsigned char* end = at + ASN1_STRING_length(value);
  const auto text = owned(d2i_ASN1_UTF8STRING(nullptr, &at, end - at), ASN1_UTF8STRING_free);
  unsigned char* checked = nullptr;
  const int size = text && at == end ? ASN1_STRING_to_UTF8(&checked, text.get()) : -1;
  const std::string role(checked, checked + std::max(size, 0));
  OPENSSL_free(checked);
  ERR_clear_error();
  if (size < 0 || role.find('\0') != std::string::npos) {
    return Problem{"the role in its certificate is malformed; expected one UTF8String"};
  }
  return std::optional(role);
}

std::string handshake_failure(SSL* connection, std::error_code error) {
  if (const long result = SSL_get_verify_result(connection); result != X509_V_OK) {
    return certificate_failure(result);
  }
  if (error.category() != asio::error::get_ssl_category()) {
    return "it hung up before the handshake was over";
  }
  switch (ERR_GET_REASON(static_cast<unsigned long>(error.value()))) {
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
      return "it sent no certificate";
    case SSL_R_WRONG_VERSION_NUMBER:
    case SSL_R_HTTP_REQUEST:
    case SSL_R_PACKET_LENGTH_TOO_LONG:
      return "it does not speak TLS; plain Modbus TCP needs a listener without \"tls\"";
    case SSL_R_UNSUPPORTED_PROTOCOL:
      return "it offers only versions older than TLS 1.2";
    case SSL_R_NO_SHARED_CIPHER:
      return "it offers no cipher suite that goes with the gateway's certificate";
    case SSL_R_TLSV1_ALERT_UNKNOWN_CA:
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
      return "it does not accept the gateway's certificate: " + error.message();
    default:
      return error.message();
  }
}

}  // namespace rtugate
