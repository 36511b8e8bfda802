#include "gateway/masters/tls_files.hpp"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <algorithm>
#include <utility>

#include "config/text_file.hpp"

namespace rtugate {
namespace {

using std::chrono::seconds;

seconds since_epoch(const ASN1_TIME* time) {
  if (time == nullptr) return seconds::max();  // a list need not name its next update
  const std::shared_ptr<ASN1_TIME> epoch(ASN1_TIME_set(nullptr, 0), ASN1_TIME_free);
  int days = 0;
  int rest = 0;
  ASN1_TIME_diff(&days, &rest, epoch.get(), time);
  return std::chrono::days(days) + seconds(rest);
}

}  // namespace

Expected<PemFile> PemFile::read(const std::string& path) {
  const auto content = read_file(path);
  if (!content) return content.problem();
  const std::shared_ptr<BIO> input(
      BIO_new_mem_buf(content->data(), static_cast<int>(content->size())), BIO_free_all);
  STACK_OF(X509_INFO)* items = PEM_X509_INFO_read_bio(input.get(), nullptr, nullptr, nullptr);
  PemFile file;
  for (int index = 0; index < sk_X509_INFO_num(items); ++index) {
    X509_INFO* item = sk_X509_INFO_value(items, index);
    if (item->x509) file.certificates.emplace_back(std::exchange(item->x509, nullptr), X509_free);
    if (item->crl) file.lists.emplace_back(std::exchange(item->crl, nullptr), X509_CRL_free);
  }
  sk_X509_INFO_pop_free(items, X509_INFO_free);
  ERR_clear_error();
  return file;
}

PemFile::Validity PemFile::validity() const {
  Validity all{seconds::min(), seconds::max()};
  const auto narrow = [&](const ASN1_TIME* from, const ASN1_TIME* until) {
    all = {std::max(all.from, since_epoch(from)), std::min(all.until, since_epoch(until))};
  };
  for (const auto& one : certificates) {
    narrow(X509_get0_notBefore(one.get()), X509_get0_notAfter(one.get()));
  }
  for (const auto& one : lists) {
    narrow(X509_CRL_get0_lastUpdate(one.get()), X509_CRL_get0_nextUpdate(one.get()));
  }
  return all;
}

bool PemFile::has_root() const {
  return std::ranges::any_of(certificates,
                             [](const auto& one) { return X509_self_signed(one.get(), 0) == 1; });
}

bool PemFile::has_list_from(const PemFile& authorities) const {
  bool found = false;
  for (const auto& list : lists) {
    for (const auto& authority : authorities.certificates) {
      found |= X509_CRL_verify(list.get(), X509_get0_pubkey(authority.get())) == 1;
    }
  }
  ERR_clear_error();
  return found;
}

}  // namespace rtugate
