#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <functional>
#include <thread>

#include "common/base/exit_status.hpp"
#include "common/modbus/blocks.hpp"
#include "gateway/commissioning/registers/register_flags.hpp"
#include "gateway/commissioning/registers/sweep.hpp"
#include "gateway/commissioning/registers/value_tables.hpp"
#include "gateway/values/mbmap.hpp"
#include "gateway/values/reading.hpp"

namespace rtugate {
namespace {

volatile std::sig_atomic_t read_is_cancelled = 0;

/// The first lets the command end in order, and the second ends it at once.
void catch_interrupt() {
  std::signal(SIGINT, [](int) {
    read_is_cancelled = 1;
    std::signal(SIGINT, SIG_DFL);
  });
}

void print_values(const values::Listing& listing, const ReadFlags& flags) {
  fmt::print("{}", flags.json ? to_json(listing) + '\n' : table_of(listing));
}

/// With one request, just as it was typed.
int read_block(const std::vector<values::Register>& registers, TcpMaster& master,
               const ReadFlags& flags) {
  const Block block = joined(registers.front().block, registers.back().block).value();
  const Pdu request = read_request(block);
  const auto reply = master.ask(request);
  if (!reply) return fail(reply.problem());
  const auto words = values::words_in(*reply, block);
  if (!words) return fail(failure_of(request, *reply, words.problem().message));
  if (flags.type.empty() && !flags.json && !holds_bits(block.table)) {
    fmt::print("{}", decodings_of(block, *words));
    return exit_success;
  }
  values::Registers all;
  for (const values::Register& one : registers) all.push_back(&one);
  values::Samples samples;
  samples.add({block, all}, *reply);
  print_values(list(all, samples), flags);
  return exit_success;
}

int read_mapped(const values::Registers& registers, values::Planner& planner, TcpMaster& master,
                const ReadFlags& flags) {
  values::Reading reading(registers, planner, Clock::now());
  while (const auto request = reading.request()) {
    const auto reply = master.ask(*request);
    if (!reply) return fail(reply.problem());
    reading.take(*reply, Clock::now());
    if (read_is_cancelled != 0) break;
  }
  const values::Listing listing = list(registers, reading.samples());
  print_values(listing, flags);
  const auto unread = std::ranges::find_if(
      registers, [&](const values::Register* one) { return !reading.samples().has_all({one}); });
  if (unread == registers.end()) return exit_success;
  return fail({fmt::format(R"(not all could be read; the first is "{}": {})", (*unread)->name,
                           listing[unread - registers.begin()].value.problem().message)});
}

int run_sweep(const std::vector<values::Register>& registers, TcpMaster& master,
              const ReadFlags& flags) {
  catch_interrupt();
  const bool is_terminal = ::isatty(STDERR_FILENO) != 0;
  Time shown_at = long_ago;
  Sweep sweep{std::bind_front(&TcpMaster::ask, &master), [&](std::size_t done) {
                if (is_terminal || Clock::now() - shown_at > 5s) {
                  shown_at = Clock::now();
                  fmt::print(stderr, "{} of {} done; at address {}{}", done, registers.size(),
                             registers[done].block.first, is_terminal ? '\r' : '\n');
                }
                return read_is_cancelled == 0;
              }};
  sweep.run(registers);
  if (is_terminal) fmt::print(stderr, "\033[K");
  print_values(sweep.found, flags);
  if (sweep.problem) return fail(*sweep.problem);
  const auto has_value = [](const values::Listed& one) { return static_cast<bool>(one.value); };
  if (std::ranges::any_of(sweep.found, has_value)) return exit_success;
  return fail({"no address gave a value; some devices need --type float32, or another table" +
               notation_hint(registers.front().block.first)});
}

/// Gives the status of the last round.
int repeat(const std::function<int()>& round, const ReadFlags& flags) {
  if (!flags.watch) return round();
  catch_interrupt();
  const auto period = std::chrono::round<Duration>(std::chrono::duration<double>(*flags.watch));
  int status = exit_success;
  while (read_is_cancelled == 0 && std::ferror(stdout) == 0) {
    const Time next = Clock::now() + period;
    if (!flags.json) fmt::print("\n{}\n", log::timestamp());
    std::fflush(stdout);
    status = round();
    std::fflush(stdout);
    while (read_is_cancelled == 0 && Clock::now() < next)
      std::this_thread::sleep_for(std::min<Duration>(next - Clock::now(), 100ms));
  }
  return status;
}

}  // namespace

int run_read(const ReadFlags& flags) {
  const auto master = flags.master();
  if (!master) return refuse(master.problem());
  if (!flags.map.empty()) {
    const auto map = values::load_map(flags.map);
    if (!map) return refuse(map.problem());
    const auto registers = (*map)->select(flags.names, true);
    if (!registers) return refuse(registers.problem());
    values::Planner planner(**map, 0);
    return repeat([&] { return read_mapped(*registers, planner, **master, flags); }, flags);
  }

  const auto registers = flags.registers(flags.count);
  if (!registers) return refuse(registers.problem());
  const Block& first = registers->front().block;
  if (!joined(first, flags.sweep ? first : registers->back().block)) {
    return refuse({fmt::format("--count {}: one read takes up to {} addresses; --sweep reads more",
                               flags.count, longest_read(first.table))});
  }
  if (flags.sweep) return run_sweep(*registers, **master, flags);
  return repeat([&] { return read_block(*registers, **master, flags); }, flags);
}

}  // namespace rtugate
