#include "unit_health.hpp"

#include <algorithm>
#include <cmath>

#include "myoarray/units.h"

namespace myoarray::units {
namespace {

constexpr float quick_s = 0.25F;  // holds a few discharges of each unit
constexpr float slow_s = 2;       // so that one movement does not condemn a calibration
constexpr float pause_s = 0.5F;   // no unit that is firing waits this long
constexpr float overdue_s = 3;    // units near their threshold pause for a second or two

// A missed discharge doubles an interval, and a false one at least halves it.
constexpr float regular_ratio = 1.6F;
constexpr float irregularity_weight = 1.0F / 24;  // of one interval: two or three seconds
// Above that at calibration. One discharge in five is then false or missing. A unit must do much
// better to be trusted again, or it would come and go.
constexpr float lost_irregularity = 0.33F, found_irregularity = 0.15F;
// The same for the units together. A random train has 0.77.
constexpr float misfit_irregularity = 0.3F;
constexpr float pooled_intervals = 32;  // and four for each unit

}  // namespace

Health::Health(const Calibration& calibration, Arena& arena) noexcept
    : calibration_(calibration), trains_(arena.take<Train>(calibration.header.units)) {}

void Health::add_hop(float power, float residual_power) noexcept {
    const Header& h = calibration_.header;
    const float quick = h.hop_s() / quick_s;
    power_ += quick * (power - power_);
    residual_ += quick * (residual_power - residual_);
    drive_hz_ -= h.hop_s() / pause_s * drive_hz_;
    gaps_ -= quick * gaps_;
    silent_s_ = std::min(silent_s_ + h.hop_s(), pause_s);
    if (is_active()) {
        const float slow = h.hop_s() / slow_s;
        slow_power_ += slow * (power - slow_power_);
        slow_residual_ += slow * (residual_power - slow_residual_);
    }
    for (std::size_t u = 0; u < h.units; ++u) {
        if (drive_hz_ >= calibration_.units[u].firing_drive_hz) {
            trains_[u].overdue_s += h.hop_s();
        }
    }
}

void Health::add_gap() noexcept { gaps_ += calibration_.header.hop_s() / quick_s * (1 - gaps_); }

bool Health::add_discharge(std::size_t unit, std::uint64_t frame) noexcept {
    Train& train = trains_[unit];
    const auto frames =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(frame - train.last_frame, 1U << 20));
    const float interval_s = static_cast<float>(frames) * calibration_.header.hop_s() / hop;
    const bool regular = interval_s < pause_s && interval_s < regular_ratio * train.interval_s &&
                         train.interval_s < regular_ratio * interval_s;
    const float excess = (regular ? 0.0F : 1.0F) - calibration_.units[unit].irregularity;
    train.irregularity += irregularity_weight * (excess - train.irregularity);
    train.erratic = train.irregularity > (train.erratic ? found_irregularity : lost_irregularity);
    if (interval_s < pause_s && train.interval_s < pause_s) {
        irregularity_ +=
            (excess - irregularity_) / (pooled_intervals + 4 * static_cast<float>(trains_.size()));
    }
    train.last_frame = frame;
    train.interval_s = interval_s;
    train.overdue_s = regular ? 0 : train.overdue_s;
    silent_s_ = 0;
    drive_hz_ += 1 / pause_s;
    return regular && !is_misfit();
}

float Health::noise() const noexcept { return std::max(1.0F, residual_); }

/// The units bring a quarter of the power that they brought at calibration, or something else does.
bool Health::is_active() const noexcept { return power_ > 1 + (calibration_.header.power - 1) / 4; }

/// They explain less than half of the share that they explained, or only by firing at random.
bool Health::is_misfit() const noexcept {
    const Header& h = calibration_.header;
    return irregularity_ > misfit_irregularity ||
           (slow_power_ > h.power / 2 && 1 - slow_residual_ / slow_power_ < (1 - 1 / h.power) / 2);
}

std::int32_t Health::state() const noexcept {
    if (gaps_ > 0.5F) {
        return MYOARRAY_UNITS_NO_SIGNAL;
    }
    if (is_misfit()) {
        return MYOARRAY_UNITS_MISFIT;
    }
    return silent_s_ < pause_s || is_active() ? MYOARRAY_UNITS_DECODING : MYOARRAY_UNITS_RESTING;
}

bool Health::is_lost(std::size_t unit) const noexcept {
    const Train& train = trains_[unit];
    return train.overdue_s > overdue_s || train.erratic;
}

}  // namespace myoarray::units
