#include "gateway/masters/serial/serial_session.hpp"

#include <asio/io_context.hpp>
#include <asio/post.hpp>

#include "common/modbus/functions.hpp"

namespace rtugate {

SerialSession::SerialSession(asio::io_context& io, const Recorders& recorders,
                             std::shared_ptr<Master> master, const ListenerSettings& settings,
                             const LineDirectory& lines, std::shared_ptr<PortThread> thread)
    : io_(io),
      observer_(recorders.observer),
      settings_(settings),
      router_(std::in_place, settings.routes, lines),
      dispatcher_(master, router_, recorders),
      listener_(std::move(thread), context(), *this) {
  observer_.master_connected(std::move(master), Clock::now());
}

SerialSession::~SerialSession() { observer_.master_disconnected(master()); }

void SerialSession::apply(const ListenerSettings& settings, const LineDirectory& lines) {
  settings_ = settings;
  router_.emplace(settings.routes, lines);
  listener_.reconfigure(context());
}

void SerialSession::rename(std::shared_ptr<Master> master) {
  observer_.master_disconnected(dispatcher_.master());
  observer_.master_connected(master, Clock::now());
  dispatcher_.set_master(std::move(master));
}

void SerialSession::stop(std::function<void()> done) {
  router_.reset();
  listener_.stop([this, done = std::move(done)] { asio::post(io_, done); });
}

Responder::Context SerialSession::context() const {
  Responder::Context context{settings_.port.value()};
  for (const RouteSettings& route : settings_.routes) {
    for (int unit = 0; unit < 256; ++unit)
      context.units[unit] = context.units[unit] || route.units.contains(unit);
  }
  context.answer_within = master().rule()->answer_within.value_or(context.answer_within);
  context.observer = observer_.port_observer(settings_.name);
  return context;
}

void SerialSession::asked(const Responder::Asked& asked) {
  asio::post(io_, [this, asked] { dispatch(asked); });
}

void SerialSession::dispatch(const Responder::Asked& asked) {
  const auto request = open_.insert(open_.end(), {{0, asked.unit, asked.pdu, asked.arrived}});
  const Time now = Clock::now();
  request->received = counts_from(request->query, now);
  request->demand = asked.demand;
  const auto complete = [this, request, id = asked.id](const Result& result) {
    dispatcher_.complete(*request, result);
    listener_.completed(id, result.outcome, request->reply);
    open_.erase(request);
  };
  const auto hand_back = [this, complete](const Result& result) {
    asio::post(io_, [complete, result] { complete(result); });
  };
  if (const auto refusal = dispatcher_.dispatch(*request, hand_back, now)) complete({*refusal});
}

void SerialSession::given_up(const Responder::Asked& asked, Duration waited, Outcome outcome) {
  asio::post(io_, [=, this] {
    const Target target = dispatcher_.target_of(asked.unit, asked.pdu);
    if (target.lines.empty()) return;
    const bool is_too_late = is_answer(outcome) || outcome == Outcome::abandoned;
    observer_.serial_master_gave_up(
        target.lines.front(), target.address,
        {settings_.name, waited, shareable_block(asked.pdu).has_value(), is_too_late},
        Clock::now());
  });
}

}  // namespace rtugate
