#include "gateway/masters/serial/serial_listener.hpp"

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"
#include "gateway/ports/serial_device.hpp"

namespace rtugate {

SerialListener::SerialListener(std::shared_ptr<PortThread> thread, Responder::Context context,
                               Responder::Owner& owner)
    : thread_(std::move(thread)), responder_(std::move(context), owner) {
  thread_->run([this] { run(); });
}

SerialListener::~SerialListener() {
  thread_->post([this] { has_ended_ = true; });
  thread_->join();
}

void SerialListener::reconfigure(Responder::Context context) {
  thread_->post([this, next = std::move(context)]() mutable {
    const LineSettings& before = settings();
    const bool differs = next.port.framing != before.framing ||
                         next.port.direction != before.direction ||
                         next.port.defaults.wire != before.defaults.wire;
    // A virtual port has no wire to set, and its program would lose it.
    if (differs && !before.transport.is_virtual()) {
      close();
      open_at_ = long_ago;
    }
    responder_.reconfigure(std::move(next));
    report_state();  // the observer may be a new one
  });
}

void SerialListener::completed(std::uint64_t id, Outcome outcome, const std::optional<Pdu>& reply) {
  thread_->post([=, this] { responder_.completed(id, outcome, reply); });
}

void SerialListener::stop(std::function<void()> done) {
  thread_->post([this, done = std::move(done)]() mutable {
    close();
    when_stopped_ = std::move(done);
  });
}

void SerialListener::stand_in(Time now, Time running_since) {
  thread_->stand_in(now, running_since, [this](bool has_blocked) {
    if (has_blocked) report_down(blocked_driver(settings().transport.path));
  });
}

void SerialListener::run() {
  while (!has_ended_) {
    if (thread_->unblock()) {
      log::info("listener {}: its driver has returned", settings().name);
      report_state();
    }
    const Time wake_at = std::min(channel_ ? freezes_.next_tick() : open_at_, responder_.wake_at());
    thread_->sleep({channel_ ? channel_->descriptor() : -1, POLLIN, wake_at});
    for (const PortThread::Task& task : thread_->take_tasks()) task();
    if (when_stopped_) open_at_ = never;
    if (Clock::now() >= open_at_) open();
    // Just before a reply, so that the master is not spoken over.
    if (const auto frame = responder_.take_frame(read())) write(*frame);
    if (when_stopped_ && responder_.is_idle()) std::exchange(when_stopped_, nullptr)();
  }
}

void SerialListener::open() {
  open_at_ = never;
  const LineSettings& port = settings();
  if (port.transport.is_virtual()) {
    auto made = VirtualPort::make(port.transport.path);
    if (!made) return fail(made.problem());
    virtual_port_ = made->get();
    channel_ = std::move(*made);
  } else {
    auto device = thread_->in_driver([&] { return SerialDevice::open(port); });
    if (!device) return fail(device.problem());
    channel_ = std::move(*device);
  }
  log::info("listening on {} for a serial master, {}", channel_->description(),
            describe_wire(port));
  problem_.clear();
  freezes_ = FreezeWatch(Clock::now());
  responder_.port_opened();
  report_state();
}

Time SerialListener::read() {
  const Time before = Clock::now();
  if (!channel_) return before;
  const Expected<Bytes> bytes = thread_->in_driver([this] { return channel_->receive(); });
  const Time after = Clock::now();
  freezes_.note(after);
  if (!bytes) {
    fail(bytes.problem());
    return after;
  }
  const auto visit =
      virtual_port_ != nullptr ? virtual_port_->visit() : VirtualPort::Visit::goes_on;
  if (visit == VirtualPort::Visit::is_new) responder_.master_left(after);
  if (!bytes->empty())
    responder_.received(*bytes, after, freezes_.is_catching_up(after) ? freezes_.began() : never);
  if (visit == VirtualPort::Visit::is_over) responder_.master_left(after);
  return bytes->empty() ? before : after;
}

void SerialListener::write(Bytes frame) {
  const Duration wire_time = settings().defaults.wire.time_of(frame.size());
  freezes_.allow(wire_time);  // switching direction blocks
  const Channel::Sending sending = thread_->in_driver([&] { return channel_->send(frame); },
                                                      wire_time + settings().direction.delays());
  if (sending.at) responder_.sent(*sending.at);
  if (sending.problem) fail(*sending.problem);
}

void SerialListener::close() {
  thread_->in_driver([this] { channel_.reset(); });
  virtual_port_ = nullptr;
  responder_.master_left(Clock::now());
}

void SerialListener::fail(const Problem& problem) {
  close();
  open_at_ = Clock::now() + SerialDevice::retry_delay(problem);
  if (std::exchange(problem_, problem.message) != problem.message) report_down(problem_);
}

void SerialListener::report_down(const std::string& problem) const {
  log::error("listener {} is down, and its master gets no replies until it is back: {}",
             settings().name, problem);
  responder_.context().observer->port_changed(false, problem);
}

void SerialListener::report_state() const {
  responder_.context().observer->port_changed(channel_ != nullptr, problem_);
}

}  // namespace rtugate
