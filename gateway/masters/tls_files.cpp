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

PemFile::Validity PemFile::Validity::of(const X509* certificate) {
  return {since_epoch(X509_get0_notBefore(certificate)),
          since_epoch(X509_get0_notAfter(certificate))};
}

PemFile::Validity PemFile::Validity::of(const X509_CRL* list) {
  return {since_epoch(X509_CRL_get0_lastUpdate(list)), since_epoch(X509_CRL_get0_nextUpdate(list))};
}

std::string_view PemFile::Validity::trouble() const {
  const auto now = std::chrono::floor<seconds>(std::chrono::system_clock::now().time_since_epoch());
  if (now < from) return "is not valid yet; check this machine's clock";
  return now >= until ? "has expired" : "";
}

PemFile::Validity PemFile::validity() const {
  Validity all{seconds::min(), seconds::max()};
  const auto narrow = [&](Validity one) {
    all = {std::max(all.from, one.from), std::min(all.until, one.until)};
  };
  for (const auto& one : certificates) narrow(Validity::of(one.get()));
  for (const auto& one : lists) narrow(Validity::of(one.get()));
  return all;
}

std::string to_string(const X509_NAME* name) {
  const auto text = owned(BIO_new(BIO_s_mem()), BIO_free_all);
  X509_NAME_print_ex(text.get(), name, 0, XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB);
  char* start = nullptr;
  const auto size = static_cast<std::size_t>(BIO_get_mem_data(text.get(), &start));
  return size > 0 ? std::string(start, size) : "a CA without a name";
}

}  // namespace rtugate
