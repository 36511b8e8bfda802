#include "gateway/line/worker.hpp"

#include <pthread.h>

#include <algorithm>
#include <asio/executor_work_guard.hpp>
#include <asio/post.hpp>
#include <thread>
#include <utility>

#include "common/base/log.hpp"
#include "gateway/line/heartbeat.hpp"
#include "gateway/line/inbox.hpp"
#include "gateway/line/port.hpp"

namespace rtugate {
namespace {

/// How much earlier than the end of a gap to wake, so as to wait out the rest actively. It follows
/// how late this machine's timers are, and settles where four wake-ups in five are in time.
class WakeLead {
 public:
  Duration value() const { return value_; }
  void observe(Duration lateness) {
    value_ = std::clamp<Duration>(value_ + (lateness > value_ ? 4us : -1us), 0us, 100us);
  }

 private:
  Duration value_ = 50us;
};

}  // namespace

class Worker::Loop {
 public:
  explicit Loop(LineContext context) : line_(std::move(context)) {
    port_.reopen(false);
    thread_ = std::thread([this] {
      ::pthread_setname_np(::pthread_self(), "line");
      io_.run();
    });
  }
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() {
    stop([this] { keep_running_.reset(); });
    thread_.join();
  }

  void submit(Request request) {
    if (inbox_.put(std::move(request))) post([] {});
  }

  void reconfigure(LineContext context) {
    post([this, context = std::move(context)]() mutable { next_context_ = std::move(context); });
  }

  void stop(std::function<void()> done) {
    post([this, done = std::move(done)]() mutable {
      line_.stop(Clock::now());
      when_stopped_.push_back(std::move(done));
    });
  }

  bool makes_progress(Duration patience) { return heartbeat_.check(patience); }

 private:
  template <typename Event>
  void post(Event event) {
    asio::post(io_, [this, event = std::move(event)]() mutable {
      take_requests();  // they came before it
      event();
      drive();
    });
  }

  void take_requests() {
    for (Request& request : inbox_.take()) line_.submit(std::move(request), Clock::now());
  }

  /// Does all that the line wants done now, and sets the timer for the rest.
  void drive() {
    while (true) {
      take_requests();
      const Time now = port_.read();  // first, so that a late wake-up is not taken for silence
      line_.advance(now);
      if (!line_.is_transacting()) between_transactions(now);
      if (const auto outgoing = line_.next_frame(now)) port_.write(*outgoing);
      if (stopped_) return;
      if (!line_.is_transacting() && !when_stopped_.empty()) continue;

      const Line::Wake wake = line_.wake_at();
      // On a slow line, to wait actively would gain about a thousandth of its time.
      const bool wakes_early = wake.ends_gap && line_.settings().defaults.wire.baud > 19200;
      const Time wake_at = wakes_early ? wake.at - lead_.value() : wake.at;
      if (wake_at > Clock::now()) {
        if (!inbox_.sleep_until(wake_at)) continue;
        set_timer(wake_at, wakes_early);
        return;
      }
      while (Clock::now() < wake.at) {
      }
    }
  }

  void between_transactions(Time now) {
    if (!when_stopped_.empty()) {
      stopped_ = true;
      port_.close();
      timer_.cancel();
      for (const auto& done : std::exchange(when_stopped_, {})) done();
    }
    if (stopped_) return;
    if (next_context_) apply(*std::exchange(next_context_, std::nullopt));
    if (const auto reason = line_.take_reopen_request(now)) port_.renew(*reason);
    log_echo();
  }

  void apply(LineContext context) {
    const LineSettings& before = line_.settings();
    const LineSettings& after = context.settings;
    const bool same_adapter = after.port_name() == before.port_name();
    const bool same_opening =
        same_adapter && after.framing == before.framing && after.direction == before.direction;
    if (after != before) {
      log::info("line {}: changed settings apply, {}", after.name, to_string(after.defaults.wire));
    }
    if (!same_opening) port_.reopen(same_adapter);
    line_.reconfigure(std::move(context));
  }

  void log_echo() {
    const Echo echo = line_.echo();
    if (line_.settings().echo != Echo::automatic || echo == Echo::automatic) return;
    if (std::exchange(logged_echo_, echo) == echo) return;
    if (echo == Echo::no) {
      log::info("line {}: learned that the adapter does not echo", line_.settings().name);
      return;
    }
    log::info(
        "line {}: learned that the adapter echoes. Until that is learned after each opening, a "
        "slow echo of a write can pass for its acknowledgement; set \"echo\": true to rule it out",
        line_.settings().name);
  }

  void set_timer(Time at, bool is_early) {
    // Each byte of a reply moves the deadline on. One needless wake-up is cheaper than following.
    if (at >= timer_set_for_) return;
    timer_set_for_ = at;
    timer_.expires_at(at);
    timer_.async_wait([this, at, is_early](std::error_code cancelled) {
      if (cancelled || at != timer_set_for_) return;
      timer_set_for_ = never;
      if (is_early) lead_.observe(Clock::now() - at);
      drive();
    });
  }

  asio::io_context io_{1};
  asio::executor_work_guard<asio::io_context::executor_type> keep_running_{io_.get_executor()};
  Heartbeat heartbeat_{io_};
  Inbox inbox_;
  Line line_;
  Port port_{io_, line_, [this] { drive(); }};
  asio::steady_timer timer_{io_};
  Time timer_set_for_ = never;
  WakeLead lead_;
  std::optional<LineContext> next_context_;
  Echo logged_echo_ = Echo::automatic;
  std::vector<std::function<void()>> when_stopped_;
  bool stopped_ = false;
  std::thread thread_;
};

Worker::Worker(LineContext context) : loop_(std::make_unique<Loop>(std::move(context))) {}

Worker::~Worker() = default;

void Worker::submit(Request request) { loop_->submit(std::move(request)); }

void Worker::reconfigure(LineContext context) { loop_->reconfigure(std::move(context)); }

void Worker::stop(std::function<void()> done) { loop_->stop(std::move(done)); }

bool Worker::makes_progress(Duration patience) { return loop_->makes_progress(patience); }

}  // namespace rtugate
