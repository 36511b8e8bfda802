#pragma once

#include <deque>

#include "gateway/core/line.hpp"
#include "gateway/masters/departures.hpp"
#include "gateway/masters/open_requests.hpp"
#include "tests/unit/simulation/value_oracle.hpp"
#include "tests/unit/simulation/write_oracle.hpp"

namespace rtugate::test {

/// The network thread without its sockets. It joins the real parser and the real rules for open
/// requests to the line as a session does, and shows each result to the oracles.
class Front {
 public:
  struct Connection {
    Connection(std::shared_ptr<Master> who, Framing framing, Time now)
        : master(std::move(who)), opened(now), stream(framing), open(framing) {}

    std::shared_ptr<Master> master;
    Time opened;
    RequestStream stream;
    OpenRequests open;
    /// Unset once the master has closed.
    std::function<void(const Frame&)> on_reply;
    /// Those of `open` that have not started, oldest first.
    std::deque<std::shared_ptr<Ask>> held;
  };

  Front(Run& run, Line& line, ValueOracle& values, WriteOracle& writes)
      : run_(run), line_(line), values_(values), writes_(writes) {}

  std::shared_ptr<Connection> connect(const IpAddress& ip, std::shared_ptr<const MasterRule> rule,
                                      Framing framing) {
    return std::make_shared<Connection>(
        std::make_shared<Master>(Master::Identity{++connections_, ip}, std::move(rule)), framing,
        run_.now);
  }

  void send(const std::shared_ptr<Connection>& connection, Bytes frame,
            const std::shared_ptr<Ask>& ask, bool is_new) {
    const Time now = run_.now;
    const Query& query = ask->query;
    if (is_new && !is_read(query.pdu)) writes_.asked(ask);
    const std::size_t cut = run_.dice.roll(frame.size());
    connection->stream.append(frame.first(cut), now);
    run_.expect(!connection->stream.next(now), "a request was made of a part", query.pdu);
    connection->stream.append(frame.subspan(cut), now);
    const auto received = connection->stream.next(now).value();

    const std::shared_ptr<Master>& master = connection->master;
    const TimeLimits limits{
        master->rule()->answer_within,
        departures_.leaves_after(master->identity().ip, connection->opened, now)};
    run_.expect(!connection->open.is_full(), "a master has too many open", query.pdu);
    if (connection->open.add(received, limits, {.address = query.address}) == nullptr) return;
    connection->held.push_back(ask);
    start_held(connection);
  }

  void close(Connection& connection, bool resets) {
    connection.on_reply = nullptr;
    if (const auto waited = connection.open.master_closed(run_.now)) {
      departures_.note(connection.master->identity().ip, *waited, run_.now);
    }
    if (resets) lose_master(connection);
  }

  /// Passes on what the line has completed. Returns whether there was anything.
  bool pass_results() {
    if (results_.empty()) return false;
    for (const Completed& completed : results_) {
      judge(completed);
      Connection& connection = *completed.connection;
      completed.open->is_complete = true;
      completed.open->reply = reply_to(completed.ask->query.pdu, completed.result);
      if (completed.open->reply) completed.ask->reply = data_of(*completed.open->reply);
      while (const auto frame = connection.open.take_reply(run_.now)) {
        // A reply to a closed connection brings a reset.
        connection.on_reply ? connection.on_reply(*frame) : lose_master(connection);
      }
    }
    incomplete_ -= std::ssize(results_);
    for (const Completed& completed : std::exchange(results_, {})) start_held(completed.connection);
    return true;
  }

  /// Requests less results.
  std::ptrdiff_t incomplete() const { return incomplete_; }

 private:
  struct Completed {
    std::shared_ptr<Connection> connection;
    OpenRequest* open;
    std::shared_ptr<Ask> ask;
    Result result;
  };

  /// As many as may be open at once.
  void start_held(const std::shared_ptr<Connection>& connection) {
    while (OpenRequest* open = connection->open.start_next(run_.now)) {
      const std::shared_ptr<Ask> ask = connection->held.front();
      connection->held.pop_front();
      const Address address = ask->query.address;
      ++incomplete_;
      line_.submit({connection->master, open->query.unit, address, address == broadcast_address,
                    open->query.pdu, open->received,
                    Completion([this, connection, open, ask](const Result& result) {
                      results_.push_back({connection, open, ask, result});
                    }),
                    open->demand},
                   run_.now);
    }
  }

  static void lose_master(Connection& connection) {
    connection.master->mark_gone();
    connection.open.master_gone();
  }

  void judge(const Completed& completed) {
    Ask& ask = *completed.ask;
    const auto& [outcome, reply] = completed.result;
    run_.note("    result for master {}, asked at {:.4f}, unit {}, {}: {} {}", ask.master,
              Run::seconds(ask.sent), number(ask.query.address), Hex{ask.query.pdu},
              to_string(outcome), Hex{reply});
    if (!is_read(ask.query.pdu)) writes_.completed(ask, outcome);
    ask.is_served =
        is_answer(outcome) && values_.judge(ask, reply, completed.open->demand->is_repeat);
    run_.expect(run_.now <= ask.answer_by, "the line did not keep answer_within", ask.query.pdu);
  }

  Run& run_;
  Line& line_;
  ValueOracle& values_;
  WriteOracle& writes_;
  Departures departures_;
  std::vector<Completed> results_;
  std::uint64_t connections_ = 0;
  std::ptrdiff_t incomplete_ = 0;
};

}  // namespace rtugate::test
