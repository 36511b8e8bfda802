#include "gateway/masters/tls_trust.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <array>
#include <new>

namespace rtugate {
namespace {

bool is_self_signed(X509* certificate) { return X509_self_signed(certificate, 0) == 1; }

bool has_issued(X509* issuer, X509* subject) {
  return X509_check_issued(issuer, subject) == X509_V_OK &&
         X509_verify(subject, X509_get0_pubkey(issuer)) == 1;
}

bool is_from(X509* authority, X509_CRL* list) {
  const bool is_so =
      X509_NAME_cmp(X509_CRL_get_issuer(list), X509_get_subject_name(authority)) == 0 &&
      X509_CRL_verify(list, X509_get0_pubkey(authority)) == 1;
  ERR_clear_error();
  return is_so;
}

bool knows_critical_extensions(const X509* certificate) {
  const auto role = owned(OBJ_txt2obj(role_oid, 1), ASN1_OBJECT_free);
  for (int at = -1; (at = X509_get_ext_by_critical(certificate, 1, at)) >= 0;) {
    X509_EXTENSION* extension = X509_get_ext(certificate, at);
    const bool is_role = role && OBJ_cmp(X509_EXTENSION_get_object(extension), role.get()) == 0;
    if (!is_role && X509_supported_extension(extension) == 0) return false;
  }
  return true;
}

bool is_list_trouble(int error) {
  constexpr std::array errors{
      X509_V_ERR_UNABLE_TO_GET_CRL,        X509_V_ERR_CRL_HAS_EXPIRED,
      X509_V_ERR_CRL_NOT_YET_VALID,        X509_V_ERR_CRL_SIGNATURE_FAILURE,
      X509_V_ERR_KEYUSAGE_NO_CRL_SIGN,     X509_V_ERR_UNABLE_TO_GET_CRL_ISSUER,
      X509_V_ERR_DIFFERENT_CRL_SCOPE,      X509_V_ERR_UNHANDLED_CRITICAL_CRL_EXTENSION,
      X509_V_ERR_CRL_PATH_VALIDATION_ERROR};
  return std::ranges::count(errors, error) > 0;
}

/// Lets OpenSSL go on past trouble with a list, since a revocation further up is the better cause.
/// The first such trouble that counts is noted in the `Verdict` that `check` carries.
int judge_error(int is_good, X509_STORE_CTX* check) noexcept {
  if (is_good != 0) return 1;
  const int error = X509_STORE_CTX_get_error(check);
  const int depth = X509_STORE_CTX_get_error_depth(check);
  const int trusted_at = X509_STORE_CTX_get_num_untrusted(check);
  X509* const certificate = X509_STORE_CTX_get_current_cert(check);
  if (error == X509_V_ERR_UNHANDLED_CRITICAL_EXTENSION)
    return depth == 0 && knows_critical_extensions(certificate);
  // No list for the certificate at which the chain ends can be verified, unless it is its own.
  if (error == X509_V_ERR_CERT_REVOKED) return depth >= trusted_at && !is_self_signed(certificate);
  if (!is_list_trouble(error)) return 0;
  // Short of a root, only the list for the master's own certificate is required.
  const bool is_required =
      depth < trusted_at &&
      (depth == 0 || is_self_signed(sk_X509_value(X509_STORE_CTX_get0_chain(check), trusted_at)));
  auto& verdict = *static_cast<ClientTrust::Verdict*>(X509_STORE_CTX_get_app_data(check));
  if (is_required && verdict.code == X509_V_OK)
    verdict = {error, to_string(X509_get_issuer_name(certificate))};
  return 1;
}

}  // namespace

bool ClientTrust::Verdict::lacks_list() const { return is_list_trouble(code); }

std::string ClientTrust::Verdict::cause() const {
  const std::string authority = issuer.empty() ? "a CA in its chain" : issuer;
  switch (code) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
      return "its certificate, or that of its CA, has expired";
    case X509_V_ERR_CERT_NOT_YET_VALID:
      return "its certificate is not valid yet; check this machine's clock";
    case X509_V_ERR_CERT_REVOKED:
      return "its certificate has been revoked, or that of its CA";
    case X509_V_ERR_CRL_HAS_EXPIRED:
      return fmt::format("the list from {} has expired; issue a new one and reload", authority);
    case X509_V_ERR_CRL_NOT_YET_VALID:
      return fmt::format("the list from {} is not valid yet; check this machine's clock",
                         authority);
    case X509_V_ERR_UNABLE_TO_GET_CRL:
    case X509_V_ERR_CRL_SIGNATURE_FAILURE:
      return fmt::format("the crl file has no list from {}", authority);
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
      return "its certificate is from another CA than those in client_ca, or it did not send the "
             "CAs between";
    case X509_V_ERR_KEYUSAGE_NO_CRL_SIGN:
      return fmt::format("the keyUsage of {} lacks cRLSign, so its list does not count", authority);
    default:
      return fmt::format("its certificate is not acceptable: {}",
                         X509_verify_cert_error_string(code));
  }
}

ClientTrust::ClientTrust(PemFile authorities, std::vector<std::shared_ptr<X509_CRL>> lists,
                         int security_level)
    : authorities_(std::move(authorities)),
      lists_(std::move(lists)),
      store_(X509_STORE_new(), X509_STORE_free) {
  bool is_whole = store_ != nullptr;
  for (const auto& one : authorities_.certificates) {
    const auto is_its_issuer = [&](const auto& other) {
      return has_issued(other.get(), one.get());
    };
    if (!is_self_signed(one.get()) &&
        std::ranges::any_of(authorities_.certificates, is_its_issuer)) {
      intermediates_.push_back(one.get());
    } else {
      is_whole = is_whole && X509_STORE_add_cert(store_.get(), one.get()) == 1;
    }
  }
  if (!lists_.empty()) std::ranges::copy(authorities_.lists, std::back_inserter(lists_));
  for (const auto& list : lists_)
    is_whole = is_whole && X509_STORE_add_crl(store_.get(), list.get()) == 1;
  ERR_clear_error();
  if (!is_whole) throw std::bad_alloc();
  constexpr unsigned long revocation = X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL;
  X509_STORE_set_flags(store_.get(), X509_V_FLAG_PARTIAL_CHAIN | (lists_.empty() ? 0 : revocation));
  X509_STORE_set_verify_cb(store_.get(), judge_error);
  X509_VERIFY_PARAM_set_auth_level(X509_STORE_get0_param(store_.get()), security_level);
}

ClientTrust::Verdict ClientTrust::verify(X509* certificate, STACK_OF(X509) * sent) const {
  return follow_chain(certificate, sent, "ssl_client");
}

ClientTrust::Verdict ClientTrust::follow_chain(X509* certificate, STACK_OF(X509) * sent,
                                               const char* purpose) const {
  const auto others =
      owned<STACK_OF(X509)>(sk_X509_new_null(), [](STACK_OF(X509) * all) { sk_X509_free(all); });
  for (X509* one : intermediates_) sk_X509_push(others.get(), one);
  for (int index = 0; index < sk_X509_num(sent); ++index)
    sk_X509_push(others.get(), sk_X509_value(sent, index));
  const auto check = owned(X509_STORE_CTX_new(), X509_STORE_CTX_free);
  Verdict verdict{X509_V_OK};
  if (!check || X509_STORE_CTX_init(check.get(), store_.get(), certificate, others.get()) != 1 ||
      X509_STORE_CTX_set_default(check.get(), purpose) != 1 ||
      X509_STORE_CTX_set_app_data(check.get(), &verdict) != 1) {
    verdict = {X509_V_ERR_OUT_OF_MEM};
  } else if (X509_verify_cert(check.get()) != 1) {
    verdict = {X509_STORE_CTX_get_error(check.get())};
  }
  ERR_clear_error();
  return verdict;
}

std::vector<PemFile::Validity> ClientTrust::lists_of(X509* authority) const {
  std::vector<PemFile::Validity> found;
  for (const auto& list : lists_) {
    if (is_from(authority, list.get())) found.push_back(PemFile::Validity::of(list.get()));
  }
  return found;
}

std::string ClientTrust::judge(X509* authority) const {
  if (const auto trouble = PemFile::Validity::of(authority).trouble(); !trouble.empty()) {
    return fmt::format("that certificate {}", trouble);
  }
  const Verdict verdict = follow_chain(authority, nullptr, "default");
  if (verdict.code == X509_V_ERR_CERT_REVOKED) return {};  // which is what the list is for
  if (verdict.code != X509_V_OK) return verdict.cause();
  if (lists_.empty() || X509_check_ca(authority) == 0) return {};
  const std::string name = to_string(X509_get_subject_name(authority));
  const auto lists = lists_of(authority);
  if (lists.empty()) {
    // OpenSSL's tools call any self-signed certificate a CA, also a master's own.
    const bool has_key_usage = (X509_get_extension_flags(authority) & EXFLAG_KUSAGE) != 0;
    return is_self_signed(authority) && !has_key_usage
               ? ""
               : Verdict{X509_V_ERR_UNABLE_TO_GET_CRL, name}.cause();
  }
  if ((X509_get_key_usage(authority) & KU_CRL_SIGN) == 0)
    return Verdict{X509_V_ERR_KEYUSAGE_NO_CRL_SIGN, name}.cause();
  if (std::ranges::any_of(lists, [](const auto& one) { return one.trouble().empty(); })) return {};
  return fmt::format("the list from {} {}", name, lists.back().trouble());
}

std::map<std::string, std::string> ClientTrust::judge_authorities() const {
  std::map<std::string, std::string> all;
  for (const auto& one : authorities_.certificates) {
    const std::string trouble = judge(one.get());
    const auto entry = all.try_emplace(to_string(X509_get_subject_name(one.get())), trouble).first;
    if (trouble.empty())
      entry->second.clear();  // a CA may stand beside the one that it has replaced
  }
  return all;
}

bool ClientTrust::is_foreign(X509_CRL* list) const {
  return std::ranges::none_of(authorities_.certificates,
                              [&](const auto& one) { return is_from(one.get(), list); });
}

bool ClientTrust::has_only_foreign_lists() const {
  return !lists_.empty() &&
         std::ranges::all_of(lists_, [this](const auto& list) { return is_foreign(list.get()); });
}

std::vector<std::string> ClientTrust::remarks() const {
  std::vector<std::string> all;
  for (const auto& list : lists_) {
    const auto trouble = PemFile::Validity::of(list.get()).trouble();
    if (trouble.empty() || !is_foreign(list.get())) continue;
    all.push_back(
        fmt::format("the list from {} {}. That CA is not in client_ca, so this matters only to "
                    "masters that send it in their chain",
                    to_string(X509_CRL_get_issuer(list.get())), trouble));
  }
  return all;
}

}  // namespace rtugate
