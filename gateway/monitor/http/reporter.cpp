#include "gateway/monitor/http/reporter.hpp"

#include <pthread.h>

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

std::shared_ptr<const HttpReply> attempt(const std::string& subject, const Reporter::Make& make) {
  try {
    return std::make_shared<const HttpReply>(make());
  } catch (const std::bad_alloc&) {
    log::error("there is not enough memory to answer {}", subject);
  } catch (const std::exception& error) {  // a failed report must not take the lines down
    log::error("cannot answer {}: {}", subject, error.what());
  }
  return nullptr;
}

}  // namespace

Reporter::Reporter() : thread_([this] { run(); }) {}

void Reporter::order(const std::string& subject, Make make, HttpServer::Respond respond) {
  const std::lock_guard lock(mutex_);
  if (is_stopping_) return respond(nullptr);
  auto order = std::ranges::find(orders_, subject, &Order::subject);
  if (order == orders_.end()) order = orders_.insert(order, {subject, std::move(make)});
  order->clients.push_back(std::move(respond));
  changed_.notify_one();
}

void Reporter::stop() {
  {
    const std::lock_guard lock(mutex_);
    if (std::exchange(is_stopping_, true)) return;
    changed_.notify_one();
  }
  thread_.join();
}

void Reporter::run() {
  ::pthread_setname_np(::pthread_self(), "reports");
  while (true) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return is_stopping_ || !orders_.empty(); });
    if (orders_.empty()) return;
    const Order order = std::move(orders_.front());
    orders_.pop_front();
    const bool is_wanted = !is_stopping_;
    lock.unlock();
    const auto reply = is_wanted ? attempt(order.subject, order.make) : nullptr;
    for (const HttpServer::Respond& respond : order.clients) respond(reply);
  }
}

}  // namespace rtugate
