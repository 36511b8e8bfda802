#include "gateway/masters/values_master.hpp"

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <optional>
#include <utility>

#include "common/base/log.hpp"
#include "gateway/masters/timer.hpp"
#include "gateway/values/reading.hpp"

namespace rtugate {

/// Has one request on its line at a time, for as long as a scrape waits.
class ValuesMaster::Device : public std::enable_shared_from_this<Device> {
 public:
  /// By deadline.
  using Scrapes = std::multimap<Time, values::SnapshotHandler>;

  Device(const ValuesMaster& owner, std::shared_ptr<const values::ExportedDevice> exported,
         const LineSettings& settings, LineInbox& line)
      : owner_(owner),
        exported_(std::move(exported)),
        line_(line),
        // What is overheard is no more for being asked together, and may be less.
        planner_(*exported_->map, settings.listen_only
                                      ? std::nullopt
                                      : std::optional(settings.device(address()).max_hole)) {}

  void read(Time deadline, values::SnapshotHandler handler) {
    const Time now = Clock::now();
    if (now < fresh_until_) return handler(last_);
    scrapes_.emplace(deadline, std::move(handler));
    watch_deadlines();
    if (reading_) return;
    reading_.emplace(exported_->registers, planner_, now);
    ask(now);
  }

  /// Answers those whose deadline is no later than this.
  void answer_until(Time deadline) {
    if (!reading_) return;
    const auto snapshot =
        std::make_shared<const values::Snapshot>(values::Snapshot{exported_, reading_->samples()});
    while (!scrapes_.empty() && scrapes_.begin()->first <= deadline)
      scrapes_.extract(scrapes_.begin()).mapped()(snapshot);
    if (!scrapes_.empty()) return watch_deadlines();
    last_ = snapshot;
    const bool is_whole = !reading_->request();
    if (is_whole) fresh_until_ = Clock::now() + shared_for;
    if (!is_whole && deadline != never && has_fitted_) {
      log::warning(
          R"(device "{}": a scrape's time ran out before all its values were read; unless it is )"
          R"(failing, export fewer "values", set "max_hole", or raise Prometheus's scrape_timeout)",
          exported_->settings.name);
    }
    has_fitted_ = is_whole;
    give_up();
  }

  /// Ends the reading, and hands over the scrapes that wait for it.
  Scrapes give_up() {
    if (demand_) std::exchange(demand_, nullptr)->interest = Demand::Interest::none;
    reading_.reset();
    timer_.cancel();
    return std::exchange(scrapes_, {});
  }

 private:
  static constexpr Duration shared_for = 1s;

  Address address() const { return exported_->settings.address; }
  Unit unit() const { return static_cast<Unit>(address()); }

  void ask(Time now) {
    const auto request = reading_->request();
    if (!request) return answer_until(never);
    demand_ = std::make_shared<Demand>();
    // It is given up before that, and so does not count as an overload.
    demand_->may_wait_until = scrapes_.rbegin()->first + 1s;
    // A value and its scale factor must not be of different times.
    demand_->must_be_fresh =
        std::ranges::any_of(exported_->registers, &values::Register::scale_factor);
    const auto on_line_thread = [&io = owner_.io_, weak = weak_from_this(), demand = demand_,
                                 request](const Result& result) {
      asio::post(io, [weak, demand, request, result] {
        if (const auto self = weak.lock()) self->take(demand.get(), *request, result);
      });
    };
    line_.submit({owner_.master_, unit(), address(), false, *request, now,
                  Completion(on_line_thread), demand_});
  }

  void take(const Demand* demand, const Pdu& request, const Result& result) {
    const Time now = Clock::now();
    const Master& master = *owner_.master_;
    owner_.observer_.request_ended(master, master.rule()->name, unit(), request, result.outcome,
                                   now);
    if (demand != demand_.get()) return;
    reading_->take(reply_to(request, result).value_or(Pdu()), now);
    ask(now);
  }

  void watch_deadlines() {
    timer_.expires_at(scrapes_.begin()->first);
    timer_.async_wait([weak = weak_from_this()](std::error_code cancelled) {
      if (const auto self = weak.lock(); self && !cancelled) self->answer_until(Clock::now());
    });
  }

  const ValuesMaster& owner_;
  std::shared_ptr<const values::ExportedDevice> exported_;
  LineInbox& line_;
  values::Planner planner_;
  std::optional<values::Reading> reading_;
  /// Of the reading's open request.
  std::shared_ptr<Demand> demand_;
  Scrapes scrapes_;
  Timer timer_{owner_.io_};
  std::shared_ptr<const values::Snapshot> last_;
  Time fresh_until_ = long_ago;
  /// Whether the last reading ended in time.
  bool has_fitted_ = true;
};

ValuesMaster::ValuesMaster(asio::io_context& io, NetworkObserver& observer)
    : io_(io),
      observer_(observer),
      master_(std::make_shared<Master>(Master::Identity{.id = Master::Identity::own_id},
                                       std::make_shared<MasterRule>(values_rule()))) {}

void ValuesMaster::apply(const values::Exported& exported, const Settings& settings,
                         const LineDirectory& lines) {
  const auto before = std::exchange(devices_, {});
  for (const auto& device : exported.devices) {
    const std::string& line = device->settings.line;
    devices_[device->settings.name] = std::make_shared<Device>(
        *this, device, *std::ranges::find(settings.lines, line, &LineSettings::name),
        *lines.at(line).inbox);
  }
  for (const auto& [name, device] : before) {
    for (auto& [deadline, handler] : device->give_up()) read(name, deadline, std::move(handler));
  }
}

void ValuesMaster::stop() {
  for (const auto& [name, device] : std::exchange(devices_, {})) device->answer_until(never);
}

void ValuesMaster::read(const std::string& name, Time deadline, values::SnapshotHandler handler) {
  const auto device = devices_.find(name);
  if (device == devices_.end()) return handler(nullptr);
  device->second->read(deadline, std::move(handler));
}

}  // namespace rtugate
