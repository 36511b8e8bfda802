#include "gateway/masters/serial/serial_masters.hpp"

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {

bool SerialMasters::Running::goes_on_as(const ListenerSettings& next) const {
  const ListenerSettings& present = session->settings();
  return !session->is_stopping() && present.port && next.port &&
         present.port->transport == next.port->transport;
}

SerialMasters::Threads SerialMasters::prepare(const Settings& settings) const {
  Threads threads;
  for (const ListenerSettings& listener : settings.listeners) {
    const auto is_it = [&](const Running& one) { return one.goes_on_as(listener); };
    if (listener.port && std::ranges::none_of(running_, is_it)) {
      threads.push_back(std::make_shared<PortThread>("listener"));
    }
  }
  return threads;
}

void SerialMasters::apply(const Settings& settings, const LineDirectory& lines, Threads threads) {
  const std::lock_guard lock(mutex_);
  for (auto one = running_.begin(); one != running_.end(); ++one) {
    const auto is_it = std::bind_front(&Running::goes_on_as, &*one);
    if (one->session->is_stopping() || std::ranges::any_of(settings.listeners, is_it)) continue;
    log::info("listener {}: removed", one->name);
    retire(one);
  }
  for (const ListenerSettings& listener : settings.listeners) {
    if (!listener.port) continue;
    // The loader has seen to it that there is one.
    const auto rule = std::make_shared<MasterRule>(*std::ranges::find_if(
        settings.masters,
        [&](const MasterRule& one) { return one.takes_serial_master(listener.name); }));
    const auto present = std::ranges::find_if(
        running_, [&](const Running& one) { return one.goes_on_as(listener); });
    const auto new_master = [&] {
      return std::make_shared<Master>(
          Master::Identity{.id = next_id_(), .serial_listener = listener.name}, rule);
    };
    if (present == running_.end()) {
      running_.push_back(
          {listener.name, std::make_unique<SerialSession>(io_, recorders_, new_master(), listener,
                                                          lines, threads.back())});
      threads.pop_back();
      continue;
    }
    present->session->master().set_rule(rule);
    if (std::exchange(present->name, listener.name) != listener.name)
      present->session->rename(new_master());
    present->session->apply(listener, lines);
  }
}

void SerialMasters::stand_in(Time now, Time running_since) {
  for (const Running& one : running_) one.session->stand_in(now, running_since);
}

void SerialMasters::stop(std::function<void()> done) {
  when_none_left_ = std::move(done);
  if (running_.empty()) when_none_left_();
  for (auto one = running_.begin(); one != running_.end(); ++one) {
    if (!one->session->is_stopping()) retire(one);
  }
}

void SerialMasters::retire(std::list<Running>::iterator listener) {
  listener->session->stop([this, listener] {
    const std::lock_guard lock(mutex_);
    running_.erase(listener);
    if (running_.empty() && when_none_left_) when_none_left_();
  });
}

bool SerialMasters::check_progress(Duration patience) {
  const std::lock_guard lock(mutex_);
  bool all = true;
  for (const Running& one : running_) {
    if (one.session->check_progress(patience)) continue;
    log::error("listener {}: its thread is stuck, most likely in its port's driver", one.name);
    all = false;
  }
  return all;
}

}  // namespace rtugate
