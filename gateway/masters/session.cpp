#include "gateway/masters/session.hpp"

#include <asio/post.hpp>
#include <utility>

#include "common/base/log.hpp"
#include "common/modbus/functions.hpp"
#include "gateway/core/access.hpp"

namespace rtugate {
namespace {

/// For a master to take its last replies.
constexpr Duration wind_down_time = 1s;

/// In place, so that doing it again allocates nothing.
void aim(Target& target, const Destination* destination) {
  if (destination == nullptr) {
    target = {};
    return;
  }
  target.address = destination->address;
  target.expects_reply = !destination->is_broadcast || destination->acknowledge;
  target.lines.clear();
  for (const LineEntry& line : destination->lines) target.lines.push_back(line.name);
}

}  // namespace

Session::Session(SessionServices& services, std::shared_ptr<ListenerState> listener,
                 std::shared_ptr<Connection> connection, std::shared_ptr<Master> master)
    : services_(services),
      listener_(std::move(listener)),
      connection_(std::move(connection)),
      master_(std::move(master)),
      rule_(master_->rule()),
      intake_(listener_->settings.framing),
      open_(listener_->settings.framing, std::bind_front(&Session::report_given_up, this)),
      timer_(services.io) {}

void Session::start() {
  ++listener_->connections;
  ++services_.descriptors;
  services_.observer.master_connected(master_, last_active_);
  proceed();
}

void Session::proceed() {
  if (finished_) return;
  const Time now = Clock::now();
  if (now >= close_at()) {
    if (!winding_down_) services_.observer.connection_rejected(Rejection::idle);
    close();
  }
  // Questions first, since one of them may repeat or replace a request whose reply is ready.
  do {
    take_questions(now);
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
  if (intake_.marks().take_turn(now)) {
    if (const auto arrived = connection_->bytes_arrived()) intake_.marks().add(*arrived, now);
  }
  intake_.has_read_up_to(connection_->bytes_taken());
}

void Session::received(std::error_code error, std::size_t size) {
  reading_ = false;
  if (size > 0) {
    last_active_ = Clock::now();
    intake_.append(Bytes(input_).first(size), last_active_);
  }
  if (error) {
    master_closed(intake_.arrival(Clock::now()));
    if (error != asio::error::eof) lose_master();
    input_ended_ = true;
    intake_.end();
  }
  proceed();
}

void Session::take_questions(Time now) {
  while (!open_.is_full()) {
    const auto question = intake_.next(now);
    if (!question) return;
    const auto rule = master_->rule();
    const TimeLimits limits{rule ? rule->answer_within : std::nullopt,
                            services_.departures.leaves_after(master_->identity().ip, now)};
    Target target;
    aim(target, destination_of(*question));
    open_.add(*question, limits, std::move(target));
  }
}

const Destination* Session::destination_of(const Question& question) const {
  const std::optional<Router>& router = listener_->router;
  return router ? router->find(question.unit, question.pdu) : nullptr;
}

void Session::dispatch(OpenRequest& request, Time now) {
  const Question& question = request.question;
  const Destination* destination = destination_of(question);
  aim(request.target, destination);  // a reload may have come while it was held back
  const auto rule = master_->rule();
  const auto refuse = [&](Outcome outcome) {
    services_.observer.request_refused(question.unit, outcome, now);
    complete(request, {outcome});
  };

  if (!is_valid_function(question.pdu[0])) return refuse(Outcome::invalid);
  const bool is_broadcast = destination != nullptr && destination->is_broadcast;
  if (!rule || !permits(*rule, question.unit, is_broadcast, question.pdu)) {
    return refuse(Outcome::denied);
  }
  if (destination == nullptr)
    return refuse(listener_->router ? Outcome::no_route : Outcome::port_down);

  const auto on_line_thread = [this, &io = services_.io, &request](const Result& result) {
    asio::post(io, [this, &request, result] {
      const auto keep_alive = shared_from_this();
      complete(request, result);
      proceed();
    });
  };
  destination->send(master_, question.unit, question.pdu, request.received, request.demand,
                    Completion(on_line_thread));
}

void Session::complete(OpenRequest& request, const Result& result) {
  const Question& question = request.question;
  last_active_ = Clock::now();
  request.is_complete = true;
  if (auto rule = master_->rule()) rule_ = std::move(rule);
  if (result.outcome != Outcome::broadcast || request.target.expects_reply) {
    // Such a master would take the next reply for the missing one.
    const bool needs_reply = rule_->on_failure == OnFailure::silence && open_.goes_by_order();
    request.reply =
        reply_to(question.pdu, result, needs_reply ? OnFailure::exception : rule_->on_failure);
  }
  if (result.outcome == Outcome::denied) {
    services_.observer.request_denied(rule_->name);
    log::warning("master {}: the rule \"{}\" denied function {} to unit {}", master_->peer(),
                 rule_->name, question.pdu[0], number(question.unit));
  }
  if (services_.audit_log && !is_read(question.pdu)) {
    services_.audit_log->record(*master_, rule_->name, request, result);
  }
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
  services_.observer.master_gave_up(target.lines.front(), target.address, waited, Clock::now());
}

void Session::note_stream_trouble() {
  if (const std::string_view remark = intake_.take_remark(); !remark.empty()) {
    log::warning("master {}: {}", master_->peer(), remark);
  }
  if (intake_.failure().empty() || winding_down_) return;
  log::warning("master {} is disconnected: {}", master_->peer(), intake_.failure());
  services_.observer.connection_rejected(Rejection::bad_frame);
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
  services_.observer.master_disconnected(*master_);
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
