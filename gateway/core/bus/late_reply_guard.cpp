#include "gateway/core/bus/late_reply_guard.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Debt = LateReplyGuard::Debt;

/// For each device.
constexpr std::ptrdiff_t max_expired_debts = 8;

auto is_expired_at(Time now) {
  return [now](const Debt& debt) { return debt.owed_until <= now; };
}

auto find_running(std::vector<Debt>& debts, const Transmission& transmission) {
  return std::ranges::find_if(debts, [&](const Debt& debt) {
    return debt.transmission.pdu == transmission.pdu && debt.owed_until > transmission.started;
  });
}

void prolong(Debt& debt, const Transmission& transmission, Time owed_until) {
  debt.transmission = transmission;
  debt.owed_until = std::max(debt.owed_until, owed_until);
}

}  // namespace

Time LateReplyGuard::clear_at(Address address, Bytes pdu, std::uint64_t request_id) const {
  Time clear = long_ago;
  for (const Debt& debt : debts_of(address)) {
    const Transmission& owed = debt.transmission;
    // An exception tells only its address and function, so no more than that sets replies apart.
    if (owed.pdu[0] != pdu[0]) continue;
    const bool is_retry = owed.request_id == request_id;
    const bool is_repeat = debt.repeatable && is_read(pdu);
    if (same_bytes(owed.pdu, pdu) && (is_retry || is_repeat)) continue;
    clear = std::max(clear, debt.owed_until);
  }
  return clear;
}

void LateReplyGuard::stop_repeats(Address address, std::uint8_t function) {
  for (Debt& debt : debts_[address]) {
    if (debt.transmission.pdu[0] == function) debt.repeatable = false;
  }
}

void LateReplyGuard::write_sent(Address address, bool is_broadcast) {
  for (auto& [debtor, debts] : debts_) {
    if (!is_broadcast && debtor != address) continue;
    for (Debt& debt : debts) debt.repeatable = false;
  }
}

void LateReplyGuard::unanswered(const Transmission& transmission, Time owed_until) {
  std::vector<Debt>& debts = debts_[transmission.address];
  if (const auto running = find_running(debts, transmission); running != debts.end()) {
    prolong(*running, transmission, owed_until);
    ++running->replies;
    return;
  }
  const auto is_expired = is_expired_at(transmission.started);
  if (std::ranges::count_if(debts, is_expired) >= max_expired_debts) {
    debts.erase(std::ranges::find_if(debts, is_expired));
  }
  debts.push_back({transmission, 1, owed_until});
}

void LateReplyGuard::answered(const Transmission& transmission, Time owed_until) {
  const auto found = debts_.find(transmission.address);
  if (found == debts_.end()) return;
  std::vector<Debt>& debts = found->second;
  if (const auto running = find_running(debts, transmission); running != debts.end()) {
    prolong(*running, transmission, owed_until);
    return;
  }
  // Devices answer in order, so what has expired will not come now.
  std::erase_if(debts, is_expired_at(transmission.started));
}

void LateReplyGuard::settle(const Debt& debt) {
  std::vector<Debt>& debts = debts_.at(debt.transmission.address);
  const auto settled = debts.begin() + (&debt - debts.data());
  if (--settled->replies == 0) debts.erase(settled);
}

void LateReplyGuard::stand_still(Time since, Time now) {
  for (auto& [debtor, debts] : debts_) {
    for (Debt& debt : debts) {
      if (debt.owed_until > since) debt.owed_until += now - since;
    }
  }
}

std::span<const Debt> LateReplyGuard::debts_of(Address address) const {
  const auto found = debts_.find(address);
  return found == debts_.end() ? std::span<const Debt>() : found->second;
}

bool LateReplyGuard::is_owed(Address address, Time now) const {
  return !std::ranges::all_of(debts_of(address), is_expired_at(now));
}

bool LateReplyGuard::owes_reply_of(std::size_t size, Time now) const {
  return std::ranges::any_of(debts_, [&](const auto& entry) {
    return std::ranges::any_of(entry.second, [&](const Debt& debt) {
      return debt.owed_until > now &&
             predicted_reply_length(debt.transmission.pdu).value_or(Pdu::capacity) >= size;
    });
  });
}

}  // namespace rtugate
