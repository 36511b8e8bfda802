#include "gateway/masters/session.hpp"

#include <asio/post.hpp>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

/// For a master to take its last replies.
constexpr Duration wind_down_time = 1s;

}  // namespace

Session::Session(SessionServices& services, std::shared_ptr<ListenerState> listener,
                 std::shared_ptr<Connection> connection, std::shared_ptr<Master> master)
    : services_(services),
      listener_(std::move(listener)),
      connection_(std::move(connection)),
      master_(std::move(master)),
      dispatcher_(master_, listener_->router, services.recorders),
      intake_(listener_->settings.framing),
      open_(listener_->settings.framing, std::bind_front(&Session::report_given_up, this)),
      timer_(services.io) {}

void Session::start() {
  ++listener_->connections;
  ++services_.descriptors;
  services_.recorders.observer.master_connected(master_, last_active_);
  proceed();
}

void Session::proceed() {
  if (finished_) return;
  const Time now = Clock::now();
  // What has waited comes first. It may repeat or replace a request whose reply is ready, and show
  // that the master has not been idle.
  if (catch_up(now)) return set_timer(services_.freezes.caught_up_at());
  if (now >= close_at()) {
    if (!winding_down_)
      services_.recorders.observer.connection_rejected(Rejection::idle, master_->identity());
    close();
  }
  // Queries first, since one of them may repeat or replace a request whose reply is ready.
  do {
    take_queries(now);
    while (OpenRequest* request = open_.start_next(now)) dispatch(*request, now);
  } while (write_replies());
  note_stream_trouble();
  read();
  if (!reading_) watch_for_reset();

  if (input_ended_ && master_->is_gone()) close();
  if (input_ended_ && open_.empty() && !output_) {
    close();
    finished_ = true;
    timer_.cancel();
    services_.finished(*this);
    return;
  }
  set_timer(std::min(close_at(), open_.is_full() || input_ended_ ? never : intake_.deadline()));
}

bool Session::catch_up(Time now) {
  services_.freezes.note(now);
  if (!services_.freezes.is_catching_up(now)) return false;
  read();
  return reading_ && (intake_.is_behind() || connection_->has_unread_bytes());
}

void Session::read() {
  if (input_ended_ || reading_) return;
  if (intake_.is_behind()) date_unread_bytes();
  if (!intake_.has_room()) return;
  reading_ = true;
  connection_->read(input_, [self = shared_from_this()](std::error_code error, std::size_t size) {
    self->received(error, size);
  });
}

/// A read shows a reset too, and costs a system call less while this does not watch.
void Session::watch_for_reset() {
  if (!connected_ || std::exchange(watches_for_reset_, true)) return;
  connection_->on_reset([self = shared_from_this()] {
    self->master_reset();
    self->proceed();
  });
}

void Session::date_unread_bytes() {
  const Time now = Clock::now();
  if (connection_->is_quiet()) return intake_.socket_is_empty(now);
  intake_.has_read_up_to(connection_->bytes_taken());
  if (intake_.has_mark()) return;
  if (const auto arrived = connection_->bytes_arrived()) intake_.mark(*arrived, now);
}

Time Session::date_by_freeze() {
  const FreezeWatch& freezes = services_.freezes;
  if (!freezes.is_catching_up(last_read_)) return long_ago;
  // By the kernel's word, since a connection's turn to be accepted or read may come much later.
  const Time newest = connection_->last_arrival();
  if (!freezes.is_catching_up(newest)) return long_ago;
  if (last_read_ < freezes.ended()) intake_.fall_behind(freezes.began());
  return connection_->has_unread_bytes() ? long_ago : newest;
}

void Session::received(std::error_code error, std::size_t size) {
  reading_ = false;
  const Time now = Clock::now();
  services_.freezes.note(now);
  const Time last_byte_came = std::min(date_by_freeze(), now);
  last_read_ = now;
  if (size > 0) {
    last_active_ = now;
    intake_.append(Bytes(input_).first(size), now, last_byte_came);
  }
  if (error) {
    master_closed(intake_.arrival(now));
    if (error != asio::error::eof) lose_master();
    input_ended_ = true;
    intake_.end();
  }
  proceed();
}

void Session::take_queries(Time now) {
  intake_.set_lengths(listener_->settings.lengths);  // a reload may have changed it
  while (!open_.is_full()) {
    const auto query = intake_.next(now);
    if (!query) return;
    const auto rule = master_->rule();
    const TimeLimits limits{
        rule ? rule->answer_within : std::nullopt,
        services_.departures.leaves_after(master_->identity().ip, opened_, now)};
    open_.add(*query, limits, dispatcher_.target_of(query->unit, query->pdu));
  }
}

void Session::dispatch(OpenRequest& request, Time now) {
  const auto hand_back = [this, &request](const Result& result) {
    asio::post(services_.io, [this, &request, result] {
      const auto keep_alive = shared_from_this();
      complete(request, result);
      proceed();
    });
  };
  if (const auto refusal = dispatcher_.dispatch(request, hand_back, now))
    complete(request, {*refusal});
}

void Session::complete(OpenRequest& request, const Result& result) {
  last_active_ = Clock::now();
  // A master that goes by order would take the next reply for a missing one.
  dispatcher_.complete(request, result, open_.goes_by_order());
}

bool Session::write_replies() {
  const std::size_t before = open_.size();
  while (!output_) {
    const auto reply = open_.take_reply(Clock::now());
    if (!reply) break;
    if (master_->is_gone()) continue;
    const Bytes rest = connection_->write_at_once(*reply);
    if (rest.empty()) continue;
    output_ = std::make_unique<Frame>(rest);
    connection_->write(*output_, [self = shared_from_this()](std::error_code error, std::size_t) {
      self->output_.reset();
      if (error) self->master_reset();  // reading goes on, for the writes that it left behind
      self->proceed();
    });
  }
  return open_.size() < before;
}

void Session::master_closed(Time at) {
  release_slot();
  const auto waited = open_.master_closed(at);
  if (waited && !intake_.is_behind())
    services_.departures.note(master_->identity().ip, *waited, at);
}

void Session::master_reset() {
  master_closed(Clock::now());
  lose_master();
}

void Session::lose_master() {
  master_->mark_gone();
  open_.master_gone();
}

void Session::report_given_up(const OpenRequest& request, Duration waited) {
  const Target& target = request.target;
  if (target.lines.empty()) return;
  services_.recorders.observer.master_gave_up(target.lines.front(), target.address, waited,
                                              Clock::now());
}

void Session::note_stream_trouble() {
  if (const std::string_view remark = intake_.take_remark(); !remark.empty()) {
    log::warning("master {}: {}", master_->peer(), remark);
  }
  if (intake_.failure().empty() || winding_down_) return;
  log::warning("master {} is disconnected: {}", master_->peer(), intake_.failure());
  services_.recorders.observer.connection_rejected(Rejection::bad_frame, master_->identity(),
                                                   intake_.failure());
  winding_down_ = input_ended_ = true;
}

void Session::wind_down() {
  winding_down_ = input_ended_ = true;
  last_active_ = Clock::now();
  proceed();
}

void Session::disconnect() {
  close();
  proceed();
}

void Session::dismiss() {
  lose_master();
  connection_->stop_writing();
  proceed();
}

void Session::release_slot() {
  if (!std::exchange(holds_slot_, false)) return;
  --listener_->connections;
  listener_->closed.push_back(this);
}

bool Session::is_deserted() const {
  return !holds_slot_ && (input_ended_ || !connection_->has_unread_bytes());
}

void Session::close() {
  if (!std::exchange(connected_, false)) return;
  input_ended_ = true;
  lose_master();
  connection_->close();
  release_slot();
  listener_->closed.remove(this);
  --services_.descriptors;
  services_.recorders.observer.master_disconnected(*master_);
}

Time Session::close_at() const {
  const Duration limit = winding_down_ ? wind_down_time : listener_->settings.idle_timeout;
  return !connected_ || limit == Duration{} || is_busy() ? never : last_active_ + limit;
}

void Session::set_timer(Time at) {
  if (at >= timer_set_for_) return;  // it will be set again when it fires
  timer_set_for_ = at;
  timer_.expires_at(at);
  timer_.async_wait([self = shared_from_this()](std::error_code cancelled) {
    if (cancelled) return;
    self->timer_set_for_ = never;
    self->proceed();
  });
}

}  // namespace rtugate
