#include "tests/unit/simulation/random_master.hpp"

#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate::test {

RandomMaster::RandomMaster(Habits habits, Run& run, Front& front, ProgressOracle& progress)
    : habits_(std::move(habits)),
      run_(run),
      front_(front),
      progress_(progress),
      number_(progress.add_master()),
      rule_(std::make_shared<MasterRule>(habits_.rule)),
      asks_at_(run.now + run.dice.between(0ms, 500ms)) {
  run.note("master {} behaves like {}: timeout {} ms, priority {}, answer_within {} ms, {} open",
           number_, habits_.name, habits_.timeout / 1ms, static_cast<int>(rule_->priority),
           rule_->answer_within.value_or(0ms) / 1ms, habits_.depth);
  connect();
}

void RandomMaster::connect() {
  if (connection_) {
    run_.note("    master {} reconnects", number_);
    front_.close(*connection_, run_.dice.one_in(8));
  }
  unanswered_.clear();
  connection_ = front_.connect(habits_.ip, rule_, habits_.framing);
  connection_->on_reply = std::bind_front(&RandomMaster::received, this);
}

Time RandomMaster::wake_at() const {
  Time at = awaited_ < habits_.depth ? asks_at_ : never;
  for (const Sent& sent : unanswered_) at = std::min(at, sent.gives_up_at);
  return at;
}

void RandomMaster::tend() {
  for (Sent& sent : unanswered_) {
    if (run_.now >= sent.gives_up_at) time_out(sent);
  }
  if (std::exchange(must_reconnect_, false)) connect();
  if (run_.now < asks_at_ || awaited_ >= habits_.depth) return;
  if (connection_->open.is_full()) {
    asks_at_ = run_.now + habits_.timeout;
  } else if (const auto again = std::exchange(to_try_again_, std::nullopt)) {
    ask(again->ask->query, again->tries + 1);
  } else {
    ask(next_query(), 1);
  }
}

Query RandomMaster::next_query() {
  const Scenario& scenario = run_.scenario;
  Dice& dice = run_.dice;
  const Query& read = habits_.reads[polls_ % habits_.reads.size()];
  if (scenario.writes_one_in == 0 || !dice.one_in(scenario.writes_one_in) ||
      (run_.is_calm && read.address == absent_device)) {
    ++polls_;
    return read;
  }
  const bool broadcasts =
      !run_.is_calm && scenario.broadcasts_one_in > 0 && dice.one_in(scenario.broadcasts_one_in);
  // Half of the writes go where the master is about to read, so that an old value shows.
  const std::uint8_t place = dice.one_in(2) ? read.pdu[2] : dice.byte(registers + 1);
  Pdu pdu = dice.one_in(2) ? Pdu{6, 0, place} : Pdu{16, 0, place, 0, 1, 2};
  pdu.push_word(static_cast<std::uint16_t>(32 * ++writes_ + number_));
  return {broadcasts ? broadcast_address : read.address, data_of(pdu)};
}

void RandomMaster::ask(Query query, int tries) {
  ++awaited_;
  if (habits_.has_one_id && !unanswered_.empty()) {
    if (unanswered_.back().ask->query == query) return send(unanswered_.back(), false);
    unanswered_.clear();  // whatever comes now, it takes for the reply to the new request
  }
  const Time answer_by = rule_->answer_within ? run_.now + *rule_->answer_within : never;
  auto ask = std::make_shared<Ask>(Ask{std::move(query), number_, run_.now, answer_by});
  send(unanswered_.emplace_back(Sent{std::move(ask), ++serial_, tries}), true);
}

void RandomMaster::send(Sent& sent, bool is_new) {
  const auto& [address, pdu] = sent.ask->query;
  run_.note("    master {} asks{} unit {}, id {}: {}", number_, is_new ? "" : " again",
            number(address), id_of(sent), Hex{pdu});
  sent.gives_up_at = run_.now + habits_.timeout;
  const Frame frame = habits_.framing == Framing::rtu
                          ? rtu_frame(address, pdu)
                          : mbap_frame(id_of(sent), Unit{number(address)}, pdu);
  front_.send(connection_, frame, sent.ask, is_new);
}

void RandomMaster::time_out(Sent& sent) {
  run_.note("    master {} times out", number_);
  if (habits_.after_silence == Habits::AfterSilence::sends_again && sent.tries < habits_.tries) {
    progress_.ended(*sent.ask, false);
    ++sent.tries;
    return send(sent, false);
  }
  stop_waiting(sent, false);
  must_reconnect_ = habits_.after_silence == Habits::AfterSilence::reconnects;
  if (sent.tries < habits_.tries) to_try_again_ = sent;
}

void RandomMaster::received(const Frame& frame) {
  const MbapFrame reply = habits_.framing == Framing::rtu
                              ? MbapFrame{.unit = Unit{frame[0]}, .pdu = rtu_pdu(frame)}
                              : parse_mbap(frame);
  const auto found = std::ranges::find(unanswered_, reply.transaction,
                                       std::bind_front(&RandomMaster::id_of, this));
  run_.expect(found != unanswered_.end(), "a master got a reply that it was not owed", reply.pdu);
  if (found == unanswered_.end()) return;
  Sent sent = *found;
  unanswered_.erase(found);

  const Ask& ask = *sent.ask;
  const std::uint8_t unit = number(ask.query.address);
  run_.expect(number(reply.unit) == unit && ask.reply && same_bytes(*ask.reply, reply.pdu),
              "a master got the reply to another request", ask.query.pdu);
  run_.expect(std::exchange(newest_answered_[unit], sent.serial) < sent.serial,
              "a reply passed an older one", ask.query.pdu);
  run_.expect(run_.now <= ask.answer_by, "a master was not answered within its time",
              ask.query.pdu);

  if (sent.gives_up_at != never) {
    stop_waiting(sent, ask.is_served);
    if (!habits_.reconnects_after_failure || !is_exception(reply.pdu) || reply.pdu[1] < 0x0A)
      return;
    must_reconnect_ = true;
    if (sent.tries < habits_.tries) to_try_again_ = sent;
  } else if (habits_.is_spoiled_by_late_reply && awaited_ > 0) {
    run_.note("    master {} fails on a late reply", number_);
    stop_waiting(unanswered_.back(), false);
    asks_at_ = run_.now + habits_.timeout;  // it sleeps, and then flushes its socket
  }
}

void RandomMaster::stop_waiting(Sent& sent, bool is_served) {
  sent.gives_up_at = never;
  --awaited_;
  progress_.ended(*sent.ask, is_served);
  Duration pause = ++ended_ % habits_.burst == 0 ? habits_.pause : 0ms;
  // Without these, a refusal or the cache would have it ask for ever at one instant.
  if (run_.now == sent.ask->sent) {
    pause += is_served ? run_.scenario.cycle(0, 0) : run_.dice.between(1ms, 200ms);
  }
  asks_at_ = std::max(asks_at_, run_.now + pause);
}

std::uint16_t RandomMaster::id_of(const Sent& sent) const {
  return habits_.has_one_id ? 0 : static_cast<std::uint16_t>(sent.serial);
}

}  // namespace rtugate::test
