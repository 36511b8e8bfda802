#include "gateway/masters/tls_context.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <asio/ssl/error.hpp>

#include "config/text_file.hpp"
#include "gateway/ports/private_tmp.hpp"

// Requirements such as R-14 are those of Modbus/TCP Security v36.
namespace rtugate {
namespace {

/// For TLS 1.2, their stronger kin, and last the RSA key exchange of R-39.
constexpr const char* cipher_suites =
    "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:"
    "ECDHE-RSA-AES256-GCM-SHA384:AES128-GCM-SHA256";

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

int verify_in_handshake(X509_STORE_CTX* handshake, void* trust) noexcept {
  const int code =
      static_cast<const ClientTrust*>(trust)
          ->verify(X509_STORE_CTX_get0_cert(handshake), X509_STORE_CTX_get0_untrusted(handshake))
          .code;
  X509_STORE_CTX_set_error(handshake, code);
  return code == X509_V_OK ? 1 : 0;
}

}  // namespace

Expected<std::shared_ptr<TlsContext>> TlsContext::load(const TlsSettings& settings,
                                                       const std::string& listener) {
  auto tls = std::make_shared<TlsContext>(SSL_CTX_new(TLS_server_method()), listener);
  SSL_CTX* context = tls->context_;
  const auto bad = [&](std::string_view key, const std::string& path, std::string_view why) {
    const auto hint = private_tmp_hint(path);
    return Problem{fmt::format("listener {}: tls.{}: {}: {}{}", listener, key, path, why,
                               hint ? "; " + *hint : "")};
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
    if (key == "crl") continue;
    // The gateway's own chain is completed from client_ca.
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
  tls->trust_ = std::make_unique<ClientTrust>(
      tls->files_.at("client_ca"),
      settings.crl.empty() ? PemFile{}.lists : tls->files_.at("crl").lists,
      SSL_CTX_get_security_level(context));
  SSL_CTX_set_cert_verify_callback(context, verify_in_handshake, tls->trust_.get());
  tls->findings_ = tls->examine();
  return tls;
}

std::vector<CertificateExpiry> TlsContext::expiries() const {
  std::vector<CertificateExpiry> all;
  all.reserve(files_.size());
  for (const auto& [key, file] : files_) all.push_back({listener_, key, file.validity().until});
  return all;
}

TlsContext::Findings TlsContext::examine() const {
  Findings findings;
  const auto note = [&](const std::string& subject, std::string_view why) {
    findings[subject] = why.empty() ? ""
                                    : fmt::format("listener {}: {} cannot connect, since {}",
                                                  listener_, subject, why);
  };
  const std::string own(files_.at("certificate").validity().trouble());
  note("tls.certificate: masters", own.empty() ? "" : "it " + own);
  note("tls.crl: masters",
       trust_->has_only_foreign_lists() ? "it has no list from a CA in client_ca" : "");
  for (const auto& [name, why] : trust_->judge_authorities()) note("tls: masters of " + name, why);
  return findings;
}

std::vector<std::string> TlsContext::warnings() const {
  std::vector<std::string> all;
  for (const auto& [subject, flaw] : findings_) {
    if (!flaw.empty()) all.push_back(flaw);
  }
  for (const std::string& remark : trust_->remarks())
    all.push_back(fmt::format("listener {}: tls.crl: {}", listener_, remark));
  return all;
}

std::optional<Problem> TlsContext::lockout_after(const TlsContext& present) const {
  std::optional<Findings> before;
  for (const auto& [subject, flaw] : findings_) {
    if (flaw.empty()) continue;
    if (!before) before = present.examine();
    if (before->contains(subject) && before->at(subject).empty()) return Problem{flaw};
  }
  return std::nullopt;
}

TlsContext::~TlsContext() { SSL_CTX_free(context_); }

ClientTrust::Verdict TlsContext::verify(SSL* connection) const {
  return trust_->verify(SSL_get0_peer_certificate(connection), SSL_get_peer_cert_chain(connection));
}

std::optional<Problem> TlsContext::reject(SSL* connection) const {
  const ClientTrust::Verdict verdict = verify(connection);
  return verdict.code == X509_V_OK ? std::nullopt : std::optional(Problem{verdict.cause()});
}

std::optional<Problem> TlsContext::lacks_list_for(SSL* connection) const {
  const ClientTrust::Verdict verdict = verify(connection);
  return verdict.lacks_list() ? std::optional(Problem{verdict.cause()}) : std::nullopt;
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
    return ClientTrust::Verdict{static_cast<int>(result)}.cause();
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
