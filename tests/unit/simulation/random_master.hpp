#pragma once

#include <list>

#include "gateway/network/open_requests.hpp"
#include "tests/unit/simulation/dice.hpp"
#include "tests/unit/simulation/oracle.hpp"

namespace rtugate::test {

/// A master and its connection, with the front end's own parser and reply order. With MBAP it keeps
/// several requests open. With RTU it keeps one, and gives that up if it takes too long.
class RandomMaster {
 public:
  RandomMaster(int id, Dice& dice, ScriptedLine& line, Oracle& oracle)
      : dice_(dice),
        line_(line),
        oracle_(oracle),
        master_(make_master(id, static_cast<Priority>(dice.roll(3)))) {}

  void tend() {
    std::erase_if(asked_, [this](const Asked& asked) { return collect(asked); });
    const bool gives_up =
        framing_ == Framing::rtu && asked_.size() < 4 && line_.now - last_asked_ > patience_;
    if (asked_.size() < depth_ || gives_up) ask();
  }

 private:
  struct Asked {
    OpenRequest& open;
    const ScriptedLine::Answer& answer;
    int number;
  };

  Pdu random_request() {
    const std::uint8_t function =
        std::array<std::uint8_t, 10>{3, 3, 3, 3, 3, 3, 4, 4, 6, 16}[dice_.roll(10)];
    Pdu pdu{function, 0, dice_.byte(22)};
    if (function == 16) pdu.append(hex("0001 02"));
    pdu.push_word(function >= 6 ? oracle_.next_value()
                                : static_cast<std::uint16_t>(1 + dice_.roll(3)));
    return pdu;
  }

  void ask() {
    const auto unit = static_cast<std::uint8_t>(dice_.one_in(40) ? 4 : 1 + dice_.roll(3));
    const Pdu pdu = random_request();
    // The same bytes again would be no new request.
    const auto is_same = [&](const Asked& asked) { return asked.open.question.pdu == pdu; };
    if (framing_ == Framing::rtu && std::ranges::any_of(asked_, is_same)) return;
    const auto transaction = static_cast<std::uint16_t>(++count_);
    const Frame frame = framing_ == Framing::rtu ? rtu_frame(Address{unit}, pdu)
                                                 : mbap_frame(transaction, Unit{unit}, pdu);
    const std::size_t cut = dice_.roll(static_cast<unsigned>(frame.size()));
    stream_.append(frame.view().first(cut), line_.now);
    oracle_.expect(!stream_.next(line_.now), "a request was made of a part", pdu);
    stream_.append(frame.view().subspan(cut), line_.now);
    OpenRequest& open = *open_.add(stream_.next(line_.now).value(), line_.now);
    asked_.push_back({open, line_.ask(master_, unit, data_of(open.question.pdu)), count_});
    last_asked_ = line_.now;
  }

  bool collect(const Asked& asked) {
    if (!asked.answer.outcome) return false;
    const Question question = asked.open.question;
    const Pdu reply =
        reply_to(question.pdu, {*asked.answer.outcome, Pdu(asked.answer.pdu)}).value();
    oracle_.judge(Address{number(question.unit)}, data_of(question.pdu), question.arrived,
                  asked.answer);
    asked.open.reply = reply;
    asked.open.is_complete = true;
    bool has_left = false;
    while (const auto frame = open_.take_reply(line_.now)) {
      if (framing_ == Framing::mbap) oracle_.reply_left(master_->identity().id, parse_mbap(*frame));
      has_left = true;
    }
    // An RTU master takes whatever comes for the answer to its last request.
    if (framing_ == Framing::rtu) {
      oracle_.expect(has_left == (asked.number == count_), "an RTU master got no reply of its own",
                     question.pdu);
    }
    return true;
  }

  Dice& dice_;
  ScriptedLine& line_;
  Oracle& oracle_;
  std::shared_ptr<Master> master_;
  Framing framing_ = dice_.one_in(4) ? Framing::rtu : Framing::mbap;
  std::size_t depth_ = framing_ == Framing::rtu ? 1 : 1 + dice_.roll(3);
  Duration patience_ = 100ms + 1ms * dice_.roll(1000);
  RequestStream stream_{framing_};
  OpenRequests open_{framing_};
  std::list<Asked> asked_;
  int count_ = 0;
  Time last_asked_;
};

}  // namespace rtugate::test
