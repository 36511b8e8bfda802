// Linked into the static program only, which must load no code from the machine that it runs on.

#include <nss.h>
#include <openssl/crypto.h>

#include <initializer_list>

namespace {

[[gnu::constructor]] void ignore_the_hosts_modules() {
  // nsswitch.conf may name modules, which were built for another C library.
  ::__nss_configure_lookup("hosts", "files dns");
  for (const char* database : {"passwd", "group", "initgroups", "services", "protocols"}) {
    ::__nss_configure_lookup(database, "files");
  }
  // openssl.cnf may name providers and engines.
  ::OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, nullptr);
}

}  // namespace
