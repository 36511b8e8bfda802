#include "gateway/commissioning/scan/scan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// For a device that has shown that it is there, and for late replies at the end of a pass.
constexpr Duration long_timeout = 1500ms;

/// If noise at so many addresses was no device, it is the line's, and is not followed any further.
constexpr int max_noisy_addresses = 2;

/// A read of so many registers, which start at the asked one unless the table ends before them.
Pdu read_including(const AskedRegister& asked, std::uint8_t count) {
  Pdu read{static_cast<std::uint8_t>(asked.table == Table::input_registers ? 4 : 3)};
  read.push_word(static_cast<std::uint16_t>(std::min<int>(asked.address, 0x10000 - count)));
  read.push_word(count);
  return read;
}

/// A read of at least so many registers. If a device lacks them, its exception is just as good.
Pdu read_for(Address address, const ScanPlan& plan, std::uint8_t count = 1) {
  const LineSettings& line = plan.line;
  // Should the far end speak Modbus TCP, it takes the last byte of the CRC for the function.
  const auto may_pass_for_a_write = [&](const Pdu& read) {
    const Pdu misread{rtu_frame(address, read).view().back()};
    return line.transport.is_remote() && line.framing == Framing::rtu && !is_read(misread) &&
           !function_name(misread[0]).empty();
  };
  while (may_pass_for_a_write(read_including(plan.asked, count))) ++count;
  return read_including(plan.asked, count);
}

std::string remark_on(const ScanMaster::Clue& clue, const ScanPlan& plan) {
  const LineSettings& line = plan.line;
  switch (clue.kind) {
    case Discard::late:
    case Discard::unasked:
    case Discard::unknown_id:
      return "sent a frame out of turn; if it is slow, try a longer --timeout-ms";
    case Discard::other_address:
      return fmt::format("is silent, but address {} answers in its place", number(clue.sender));
    case Discard::mismatch:
      return fmt::format("answers a read of {} with a frame that does not suit it",
                         to_string(plan.asked));
    case Discard::other_master:
      return "is asked by another master, so devices may be missed";
    case Discard::noise:
      if (line.framing == Framing::mbap) {
        return "brings bytes that are not Modbus TCP: for a serial server, try --framing rtu";
      }
      return fmt::format(
          "brings noise: the {}baud rate or format may be another, A and B may be "
          "swapped, or the bus may lack bias",
          line.transport.is_remote() ? "serial server's " : "");
    default:
      return "brings only damaged replies: two devices may have it, or the line is disturbed";
  }
}

/// A far end that is itself a gateway says so where no device is.
bool is_from_a_device(const Result& result, const LineSettings& line) {
  if (result.outcome != Outcome::device_exception || !line.transport.is_remote())
    return is_answer(result.outcome);
  const auto code = static_cast<ExceptionCode>(result.reply[1]);
  return code != ExceptionCode::path_unavailable && code != ExceptionCode::target_failed_to_respond;
}

/// The first suits enable pins that are wired straight to the port. It stays if nothing answers.
std::vector<DirectionSettings> directions_to_try(const DirectionSettings& planned) {
  if (planned.control == DirectionSettings::Control::automatic || planned.polarity)
    return {planned};
  std::vector<DirectionSettings> both(2, planned);
  both[0].polarity = DirectionSettings::Polarity::high;
  both[1].polarity = DirectionSettings::Polarity::low;
  if (planned.control == DirectionSettings::Control::rts) std::swap(both[0], both[1]);
  return both;
}

/// Those that the port takes, with a remark for each other. If it takes none, the first refusal.
template <typename Setting, typename Apply>
Expected<std::vector<Setting>> those_taken(const std::vector<Setting>& settings, Apply apply,
                                           const ScanListener& listener) {
  std::vector<Setting> taken;
  std::vector<Problem> refusals;
  for (const Setting& setting : settings) {
    const std::optional<Problem> refusal = apply(setting);
    refusal ? refusals.push_back(*refusal) : taken.push_back(setting);
  }
  if (taken.empty()) return refusals.front();
  for (const Problem& refusal : refusals) listener.remark("skipped: " + refusal.message);
  return taken;
}

class Scan {
 public:
  Scan(const ScanPlan& plan, const ScanListener& listener, std::unique_ptr<Link> link)
      : plan_(plan), listener_(listener), master_(std::move(link), plan.line) {}

  Expected<Findings> run() {
    auto directions = those_taken(directions_to_try(plan_.line.direction),
                                  std::bind_front(&ScanMaster::set_direction, &master_), listener_);
    if (!directions) return directions.problem();
    directions_ = *directions;
    auto wires =
        those_taken(plan_.wires, std::bind_front(&ScanMaster::set_wire, &master_), listener_);
    if (!wires) return wires.problem();

    findings_.direction = plan_.line.direction;
    findings_.wires = *wires;
    wires_left_ = wires->size();
    for (const Wire& wire : *wires) {
      --wires_left_;
      scan_at(wire);
    }
    // The transceiver is left receiving, as far as that is known.
    master_.set_direction(directions_.front());
    findings_.is_complete = !is_over();
    return findings_;
  }

 private:
  bool is_over() const { return findings_.problem || listener_.is_cancelled(); }

  /// A device that ignores parity would otherwise be found with every format.
  bool is_found(Address address) const {
    return std::ranges::any_of(findings_.devices, [&](const FoundDevice& device) {
      return device.address == address && device.wire.baud == wire_.baud;
    });
  }

  bool is_settled(Address address) const { return is_found(address) || absent_.contains(address); }

  /// A pass with each direction, until a device shows which is right.
  void scan_at(const Wire& wire) {
    wire_ = wire;
    for (std::size_t index = 0; index < directions_.size() && !is_over(); ++index) {
      const DirectionSettings direction = directions_[index];
      findings_.problem = master_.set_direction(direction);
      if (!findings_.problem) findings_.problem = master_.set_wire(wire);
      pass(direction, (wires_left_ + 1) * directions_.size() - index);
      ++passes_done_;
      findings_.adapter_echoes = master_.adapter_echoes();
      if (findings_.devices.empty()) continue;
      findings_.direction = direction;
      directions_ = {direction};
    }
  }

  /// `passes_left` includes this one.
  void pass(const DirectionSettings& direction, std::size_t passes_left) {
    followed_.clear();
    noisy_addresses_ = 0;
    const auto count = static_cast<double>(plan_.addresses.size());
    double tried = 0;
    for (const Address address : plan_.addresses) {
      if (is_over()) return;
      listener_.progress(
          {wire_, direction, address,
           (passes_done_ + tried++ / count) / (passes_done_ + static_cast<double>(passes_left))});
      asked_at_[address] = Clock::now();
      if (!is_found(address))
        try_device({.address = address, .wire = wire_, .habits = usual_habits()}, plan_.timeout);
      follow_clues();
    }
    if (!is_over()) findings_.problem = master_.listen(long_timeout);
    follow_clues();
  }

  /// Asks again, with patience, where something came that was no answer.
  void follow_clues() {
    for (collect_clues(); !clues_.empty();) {
      const ScanMaster::Clue clue = clues_.front();
      clues_.pop_front();
      const bool is_noise = clue.kind == Discard::noise;
      if (is_noise && noisy_addresses_ >= max_noisy_addresses) continue;
      if (is_settled(clue.address) || !followed_.emplace(clue.address, clue.kind).second) continue;
      const auto unexplained = follow(clue);
      if (!unexplained) continue;
      noisy_addresses_ += is_noise ? 1 : 0;
      const bool is_last = is_noise && noisy_addresses_ == max_noisy_addresses;
      remark(*unexplained, is_last ? ". Further noise is ignored" : "");
    }
  }

  /// Tries each habit that the device's replies show. Gives the clue that is left unexplained.
  std::optional<ScanMaster::Clue> follow(const ScanMaster::Clue& clue) {
    const auto asked = asked_at_.find(clue.address);
    const bool is_alias = clue.kind == Discard::other_address && is_taken(clue.sender);
    if (asked == asked_at_.end() || clue.kind == Discard::other_master || is_alias) return clue;
    const bool is_late = clue.kind == Discard::late || clue.kind == Discard::unknown_id;
    const Duration lateness = is_late ? clue.at - asked->second : 0s;
    const Duration timeout =
        std::max(plan_.timeout, std::clamp<Duration>(2 * lateness, long_timeout, 10s));

    FoundDevice device{.address = clue.address, .wire = wire_, .habits = usual_habits()};
    device.habits.swapped_crc = clue.kind == Discard::swapped_crc;
    std::optional<ScanMaster::Clue> again;
    constexpr int max_tries = 3;
    for (int tries = 0; tries < max_tries && !is_over(); ++tries) {
      try_device(device, timeout);
      if (is_settled(clue.address)) return std::nullopt;
      again = collect_clues(clue.address);
      if (!again || !adapt(device.habits, *again)) break;
    }
    if (again || clue.kind != Discard::other_address) return again.value_or(clue);
    // It has not happened again, so the frame was the sender's own late reply.
    clues_.push_back({Discard::late, clue.sender, clue.sender, clue.at});
    return std::nullopt;
  }

  /// For a clue that came in place of the reply, though there was time. False if it is no news.
  bool adapt(Habits& habits, const ScanMaster::Clue& clue) const {
    const Habits before = habits;
    habits.swapped_crc |= clue.kind == Discard::swapped_crc;
    habits.loses_transaction_ids |= clue.kind == Discard::unknown_id;
    if (clue.kind == Discard::other_address && !is_taken(clue.sender)) {
      habits.reply_address = clue.sender;
    }
    return habits != before;
  }

  /// Those about `address` are not kept, and the last of them is given; a frame goes before noise.
  std::optional<ScanMaster::Clue> collect_clues(std::optional<Address> address = std::nullopt) {
    std::optional<ScanMaster::Clue> own;
    for (const ScanMaster::Clue& clue : master_.take_clues()) {
      if (clue.address != address) {
        clues_.push_back(clue);
      } else if (!own || clue.kind != Discard::noise) {
        own = clue;
      }
    }
    return own;
  }

  void remark(const ScanMaster::Clue& clue, std::string_view more = "") const {
    listener_.remark(
        fmt::format("{} {}{}", plan_.name_of(clue.address, wire_), remark_on(clue, plan_), more));
  }

  /// A far end that loses transaction ids does so for every address.
  Habits usual_habits() const {
    return {.loses_transaction_ids = std::ranges::any_of(
                findings_.devices,
                [](const FoundDevice& device) { return device.habits.loses_transaction_ids; })};
  }

  /// Whether the replies of a device that has been found carry it.
  bool is_taken(Address address) const {
    return std::ranges::any_of(findings_.devices, [&](const FoundDevice& device) {
      return device.address == address || device.habits.reply_address == address;
    });
  }

  void try_device(FoundDevice device, Duration timeout) {
    const Result result = ask(device, read_for(device.address, plan_), timeout);
    if (result.outcome == Outcome::interrupted && !is_over() &&
        !std::exchange(has_hung_up_, true)) {
      listener_.remark(fmt::format(
          "{} hangs up without an answer; it may be serving another client, or need another "
          "--framing",
          plan_.line.transport.name()));
    }
    if (!is_answer(result.outcome)) return;
    if (!is_from_a_device(result, plan_.line)) return void(absent_.insert(device.address));
    device.round_trip = master_.round_trip();
    if (device.habits.reply_address && !confirm_reply_address(device, timeout)) return;
    identify(device);
    drop_aliases_of(device.address);
    findings_.devices.push_back(device);
    listener_.found(device);
  }

  /// Frames from another address may be unasked ones, or replies to a second master.
  bool confirm_reply_address(const FoundDevice& device, Duration timeout) {
    const auto count = static_cast<std::uint8_t>(read_for(device.address, plan_)[4] + 1);
    const Pdu longer_read = read_for(device.address, plan_, count);
    const Result result = ask(device, longer_read, timeout);
    const bool has_followed = result.outcome == Outcome::device_exception ||
                              (result.outcome == Outcome::ok &&
                               result.reply.size() >= predicted_reply_length(longer_read));
    if (has_followed && !is_over()) findings_.problem = master_.listen(long_timeout);
    if (has_followed && !collect_clues(device.address)) return true;
    remark(
        {Discard::other_address, device.address, *device.habits.reply_address},
        has_followed
            ? ", but not only when it is asked, so it is left out"
            : R"(, but not to a longer read, so it is left out; if that is the device, set "reply_address" for it)");
    absent_.insert(device.address);
    return false;
  }

  /// What has answered from this address was this very device, or cannot be told from it.
  void drop_aliases_of(Address address) {
    std::erase_if(findings_.devices, [&](const FoundDevice& device) {
      if (device.habits.reply_address != address) return false;
      remark({Discard::other_address, device.address, address}, ", so it is left out");
      return true;
    });
  }

  void identify(FoundDevice& device) {
    const Duration timeout = std::max<Duration>(500ms, 2 * device.round_trip);
    for (const Pdu& request : {identification_request, server_id_request}) {
      if (is_over()) return;
      const Result result = ask(device, request, timeout);
      if (result.outcome != Outcome::ok) continue;
      device.identification = parse_identification(result.reply);
      return;
    }
  }

  Result ask(const FoundDevice& device, const Pdu& request, Duration timeout) {
    const auto result = master_.ask(device.address, request, timeout, device.habits);
    if (result) return *result;
    findings_.problem = result.problem();
    return {Outcome::interrupted};
  }

  const ScanPlan& plan_;
  const ScanListener& listener_;
  ScanMaster master_;
  /// Those that may still be the right one.
  std::vector<DirectionSettings> directions_;
  Wire wire_;
  std::size_t wires_left_ = 0;
  int passes_done_ = 0;
  std::map<Address, Time> asked_at_;
  /// In this pass.
  std::set<std::pair<Address, Discard>> followed_;
  int noisy_addresses_ = 0;
  /// Those that have yet to be followed.
  std::deque<ScanMaster::Clue> clues_;
  /// Where a gateway at the far end has said that it has no device, or only strangers answer.
  std::set<Address> absent_;
  bool has_hung_up_ = false;
  Findings findings_;
};

}  // namespace

std::string to_string(const AskedRegister& asked) {
  return fmt::format("{} register {}", asked.table == Table::input_registers ? "input" : "holding",
                     asked.address);
}

std::string ScanPlan::name_of(Address address, const Wire& wire) const {
  return fmt::format("address {}{}", number(address),
                     line.transport.is_remote() ? "" : " at " + to_string(wire));
}

Expected<Findings> scan(const ScanPlan& plan, const ScanListener& listener) {
  auto link = Link::open(plan.line);
  if (!link) return link.problem();
  return Scan(plan, listener, std::move(*link)).run();
}

}  // namespace rtugate
