#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "gateway/core/line_observer.hpp"
#include "gateway/core/master.hpp"
#include "gateway/core/outcome.hpp"

namespace rtugate {

/// Why the gateway ended a connection, or would not take it.
enum class Rejection { no_rule, full, evicted, idle, bad_frame, tls_failed };

inline constexpr std::array<std::string_view, 6> rejection_names{
    "no_rule", "full", "evicted", "idle", "bad_frame", "tls_failed"};

struct CertificateExpiry {
  std::string listener;
  /// "certificate", "client_ca" or "crl".
  std::string_view kind;
  /// The earliest in the file, since the Unix epoch.
  std::chrono::seconds at;
};

/// A serial master has moved on from a request.
struct MissedTurn {
  std::string_view listener;
  Duration waited;
  /// It is a read of function 1-4.
  bool can_be_refreshed;
  /// Nothing failed: the reply came too late, or the request still waited for the line.
  bool is_too_late;
};

/// What the front end tells about itself. Called on the network thread, which no method may keep
/// waiting.
class NetworkObserver {
 public:
  virtual ~NetworkObserver() = default;

  virtual void master_connected(const std::shared_ptr<const Master>& /*master*/, Time /*at*/) {}
  virtual void master_disconnected(const Master& /*master*/) {}
  /// `why` is empty unless it was turned away.
  virtual void connection_rejected(Rejection /*reason*/, const Master::Identity& /*master*/,
                                   std::string_view /*why*/ = {}) {}
  /// A request that reached no line: `no_route`, `denied`, `invalid`, or `port_down` at shutdown.
  virtual void request_refused(Unit /*unit*/, Outcome /*outcome*/, Time /*at*/) {}
  /// Any request, here or on a line. `rule` is the last that its master had.
  virtual void request_ended(const Master& /*master*/, std::string_view /*rule*/, Unit /*unit*/,
                             Bytes /*pdu*/, Outcome /*outcome*/, Time /*at*/) {}
  /// A master left, or asked again, `waited` after a request that was still open. Once for each.
  virtual void master_gave_up(std::string_view /*line*/, Address /*address*/, Duration /*waited*/,
                              Time /*at*/) {}
  virtual void serial_master_gave_up(std::string_view /*line*/, Address /*address*/,
                                     const MissedTurn& /*turn*/, Time /*at*/) {}
  /// Where a serial listener reports its port and its bytes, on its own thread.
  virtual std::shared_ptr<LineObserver> port_observer(std::string_view /*listener*/) {
    return std::make_shared<LineObserver>();
  }
  /// All that are in use now.
  virtual void certificates_loaded(const std::vector<CertificateExpiry>& /*expiries*/) {}
  /// Also called on the audit log's own thread.
  virtual void audit_record_lost() {}
};

}  // namespace rtugate
