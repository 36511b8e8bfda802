#include "tests/unit/simulation/plant.hpp"

#include "tests/unit/simulation/random_faults.hpp"

namespace rtugate::test {

Plant::Plant(Run& run, History& history)
    : bus({run.scenario.line.defaults.wire, run.scenario.line.framing, run.scenario.batch}),
      run_(run),
      history_(history) {
  if (run.scenario.adapter_echoes) bus.settings.echo = run.dice.between(0ms, 1ms);
  for (std::uint8_t address = 1; address <= number(absent_device); ++address) {
    add_device(Address{address});
  }
  device_at(absent_device).has_power = false;
  bus.on_request = std::bind_front(&Plant::heard, this);
  bus.fault = std::bind_front(&Plant::reply, this);
  bus.on_reply = [this](Time begins, Time ends) {
    history_.of(asked_).back().reply_begins = begins;
    history_.of(asked_).back().reply_ends = ends;
    last_reply_ends_ = std::max(last_reply_ends_, ends);
  };
}

void Plant::add_device(Address address) {
  Dice& dice = run_.dice;
  sim::Device& device = bus.devices.emplace_back(address);
  device.latency = run_.scenario.latency;
  device.size = registers;
  device.quirks = run_.scenario.quirks_of(address, false);
  device.wide_from = first_wide_register;
  device.buffer = dice.one_of({0, 0, 1, 8});

  const Duration period = dice.one_of({20ms, 700ms, 5000ms});
  const auto changes = [this, period] { return (run_.now - Run::start) / period; };
  std::string_view contents = "distinct";
  if (const int roll = dice.roll(5); roll == 0) {
    contents = "zero";
    device.unwritten = [](Table, std::uint16_t) { return std::uint16_t{0}; };
  } else if (roll == 1) {
    contents = "counting";
    device.unwritten = [changes](Table, std::uint16_t place) {
      return static_cast<std::uint16_t>(2000L * place + changes());
    };
  } else if (roll == 2) {
    contents = "now 0, now 1";
    device.unwritten = [changes](Table, std::uint16_t place) {
      return static_cast<std::uint16_t>((changes() + place) / (1 + place % 3) % 2);
    };
  } else {
    // Three registers that hold a frame, until they are written.
    const Data frame = Data{0x55} + serial_frame(Framing::rtu, address, hex("83 04"));
    for (std::uint16_t place = 0; place < 3; ++place) {
      device.set(Table::holding_registers, place, word_at(frame, 2UL * place));
    }
  }
  run_.note("device {} buffers {} requests, and {} the loopback; its values are {}",
            number(address), *device.buffer,
            std::array{"echoes", "refuses", "ignores"}[static_cast<int>(device.quirks.loopback)],
            contents);
}

void Plant::write(Bytes frame, int baud, bool is_lost) {
  std::vector<sim::Device*> cut_off;
  for (sim::Device& device : bus.devices) {
    if (is_lost && std::exchange(device.has_power, false)) cut_off.push_back(&device);
  }
  bus.write(frame, run_.now, baud);
  for (sim::Device* device : cut_off) device->has_power = true;
  if (asked_ == broadcast_address) return;
  Exchange& exchange = history_.of(asked_).back();
  if (!exchange.truth.empty()) return;
  run_.note("  device {} does not hear it", number(asked_));
  // A value is right if the device would have given it, but a write must have been carried out.
  const auto written = block_written(exchange.request);
  if (!written || written->last() >= registers) {
    exchange.truth = data_of(device_at(asked_).execute(exchange.request));
  }
}

void Plant::heard(const sim::Heard& request) {
  asked_ = request.address;
  const Exchange exchange{request.at, data_of(request.pdu), !is_read(request.pdu)};
  if (asked_ != broadcast_address) {
    history_.of(asked_).push_back(exchange);
  } else {
    for (auto& exchanges : history_.exchanges) exchanges.push_back(exchange);
  }
  on_request(request);
}

std::vector<sim::Burst> Plant::reply(const sim::Heard& request, const Data& frame) {
  const Scenario& scenario = run_.scenario;
  history_.of(asked_).back().truth = data_of(request.answer);
  history_.of(asked_).back().frame = frame;
  if (!scenario.knows(asked_, request.pdu) || ((!run_.is_calm || scenario.has_lasting_faults) &&
                                               scenario.is_hopeless(asked_, request.pdu))) {
    run_.note("  device {} never answers that", number(asked_));
    return {};
  }
  if (run_.is_calm) return {{frame}};

  Trouble& trouble = trouble_of(asked_);
  const auto fault =
      is_lost(trouble) ? NamedFault{"lost", sim::silent()} : random_fault(scenario, run_.dice);
  auto bursts = fault ? fault->fault(request, frame) : std::vector<sim::Burst>{{frame}};
  Duration delay = std::exchange(trouble.next_delay, {});
  if (request.at < trouble.slow_until) {
    delay = std::max(delay, run_.dice.between(trouble.least_delay, trouble.most_delay));
  }
  if (!bursts.empty()) delay = bursts.front().after += delay;
  if (fault || delay > 0ms) {
    run_.note("  device {} takes {} ms more over {}: {}", number(asked_), delay / 1ms,
              Hex{history_.of(asked_).back().truth}, fault ? fault->name : "slow");
  }
  return bursts;
}

bool Plant::is_lost(Trouble& trouble) {
  const int percent = run_.scenario.loss_percent;
  Dice& dice = run_.dice;
  if (!run_.scenario.losses_come_in_runs) return dice.roll(100) < percent;
  // A run goes on three times in four, and begins as often as makes up the share.
  trouble.is_losing =
      trouble.is_losing ? !dice.one_in(4) : dice.roll(4UL * (100 - percent)) < percent;
  return trouble.is_losing;
}

void Plant::tend() {
  if (run_.now < wake_at_) return;
  if (run_.now >= next_trouble_) {
    begin_trouble();
    next_trouble_ = run_.now + run_.dice.between(1ms, 15s);
  }
  wake_at_ = next_trouble_;
  for (sim::Device& device : bus.devices) {
    Time& power_returns = trouble_of(device.address).power_returns;
    if (run_.now >= power_returns) {
      run_.note("device {} has power again", number(device.address));
      device.has_power = true;
      power_returns = never;
    }
    wake_at_ = std::min(wake_at_, power_returns);
  }
}

void Plant::begin_trouble() {
  const Scenario& scenario = run_.scenario;
  Dice& dice = run_.dice;
  const auto address = static_cast<Address>(dice.one_of({1, 1, 2, 3}));
  Trouble& trouble = trouble_of(address);
  const int roll = dice.roll(8);
  if (roll < 2 && scenario.has_power_cuts) {
    const Duration span = dice.between(50ms, dice.one_of({1s, 20s}));
    const bool hits_all = roll == 0 || scenario.line.framing == Framing::mbap;
    for (sim::Device& device : bus.devices) {
      if (device.address == address || (hits_all && device.has_power)) cut_power(device, span);
    }
    on_power_cut();
  } else if (roll < 2 || scenario.longest_delay == 0ms) {
    return;
  } else if (roll < 6) {
    trouble.next_delay = dice.between(0ms, scenario.longest_delay);
  } else {
    trouble.most_delay = dice.between(0ms, std::min<Duration>(scenario.longest_delay, 4s));
    trouble.least_delay = roll == 6 ? trouble.most_delay : 0ms;
    trouble.slow_until = run_.now + dice.between(1s, 20s);
    run_.note("device {} takes {} to {} ms more until {:.3f}", number(address),
              trouble.least_delay / 1ms, trouble.most_delay / 1ms,
              Run::seconds(trouble.slow_until));
  }
}

void Plant::cut_power(sim::Device& device, Duration span) {
  run_.note("device {} loses its power", number(device.address));
  bus.cut_power(device);
  trouble_of(device.address).power_returns = run_.now + span;
  auto& exchanges = history_.of(device.address);
  for (auto open = exchanges.rbegin(); open != exchanges.rend(); ++open) {
    if (open->reply_ends <= run_.now) break;
    open->reply_begins = open->reply_ends = never;
  }
}

Time Plant::heal() {
  wake_at_ = never;
  for (sim::Device& device : bus.devices) {
    device.has_power = device.address != absent_device || !run_.scenario.has_lasting_faults;
    device.quirks = run_.scenario.quirks_of(device.address, true);
  }
  return std::max(run_.now, last_reply_ends_);
}

}  // namespace rtugate::test
