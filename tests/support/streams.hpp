#pragma once

#include <algorithm>
#include <vector>

#include "gateway/masters/intake.hpp"
#include "tests/support/scripted_line.hpp"

// Feeds bytes to the parsers in pieces of a given size, for the property tests and the fuzzers.
namespace rtugate::test {

/// The unit id and PDU of each request.
inline std::vector<Data> requests_in(Bytes bytes, Framing framing, std::size_t piece) {
  Intake intake(framing);
  std::vector<Data> requests;
  const auto collect = [&] {
    while (const auto question = intake.next({})) {
      requests.push_back(Data{number(question->unit)} + data_of(question->pdu));
    }
  };
  while (!bytes.empty() && intake.failure().empty()) {
    const std::size_t size = std::min({piece, bytes.size(), Intake::chunk_size});
    intake.append(bytes.first(size), {});
    bytes = bytes.subspan(size);
    collect();
  }
  intake.end();
  collect();
  return requests;
}

/// A line without retries. One that is `tolerant` has every key for odd devices that its framing
/// has.
inline LineSettings parsing_line(Framing framing, bool is_tolerant) {
  LineSettings settings{.name = "bus", .framing = framing};
  settings.defaults.error_retries = 0;
  if (!is_tolerant) return settings;
  settings.defaults.acknowledgements = Acknowledgements::lenient;
  if (framing == Framing::mbap) {
    settings.transaction_ids = TransactionIds::ignored;
    settings.lengths = Lengths::ignored;
  } else {
    (settings.devices[Address{1}] = settings.defaults).reply_address.is_any = true;
  }
  return settings;
}

/// The reply that address 1 is taken to have given; empty if none.
inline Data reply_in(Bytes bytes, const Data& request, const LineSettings& settings,
                     std::size_t piece, Duration pause) {
  ScriptedLine line(settings);
  const auto& answer = line.ask(line.master, 1, request);
  line.run_for(400ms);
  for (std::size_t start = 0; start < bytes.size(); start += piece) {
    line.hear(pause, data_of(bytes.subspan(start, std::min(piece, bytes.size() - start))));
  }
  return line.await(answer).pdu;
}

}  // namespace rtugate::test
