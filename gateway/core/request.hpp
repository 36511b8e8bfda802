#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "gateway/core/master.hpp"
#include "gateway/core/outcome.hpp"

namespace rtugate {

/// Delivers a request's result exactly once, on the thread that ends the request. It cannot be
/// copied, and one that is dropped unused fails its request.
class Completion {
 public:
  using Handler = std::function<void(const Result&)>;

  explicit Completion(Handler handler) : handler_(std::move(handler)) {}
  Completion(Completion&& other) noexcept : handler_(std::exchange(other.handler_, nullptr)) {}
  Completion& operator=(Completion&&) = delete;
  ~Completion() { deliver({if_dropped_}); }

  void deliver(const Result& result) {
    if (const Handler handler = std::exchange(handler_, nullptr)) handler(result);
  }
  /// From now on, nobody may claim that the request never went out.
  void mark_sent() { if_dropped_ = Outcome::interrupted; }

 private:
  Handler handler_;
  Outcome if_dropped_ = Outcome::port_down;
};

/// A master's PDU on its way to one line.
struct Request {
  std::shared_ptr<const Master> master;
  Unit unit;
  Address address;
  bool is_broadcast;
  Pdu pdu;
  Time received;
  Completion completion;
};

/// Where a line takes its requests.
class LineInbox {
 public:
  virtual ~LineInbox() = default;
  /// Never waits for the line.
  virtual void submit(Request request) = 0;
};

}  // namespace rtugate
