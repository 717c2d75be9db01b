#include "unit_waveforms.hpp"

#include <algorithm>

namespace myoarray::units {
namespace {

constexpr std::size_t refreshed_together = 4;  // units
constexpr std::size_t pairs_per_refresh =
    256;  // so that a round takes 2 s, for any number of units

/// Lags from -taps to taps - 1, and zeros that interpolation may read on both sides.
std::size_t pair_size(const Header& h) noexcept { return 2 * std::size_t{h.taps} + 2; }

}  // namespace

Waveforms::Waveforms(const Calibration& calibration, Arena& arena) noexcept
    : calibration_(calibration) {
    const Header& h = calibration.header;
    overlaps_ = arena.take<float>(1 + std::size_t{h.units} * (h.units + 1) / 2 * pair_size(h));
    window_ = arena.rows(h.axes, h.taps + hop);
}

float* Waveforms::overlaps(std::size_t first, std::size_t second) const noexcept {
    const Header& h = calibration_.header;
    return overlaps_.data() + 1 + (first * (first + 1) / 2 + second) * pair_size(h) + h.taps;
}

/// One hop of lags, of one unit with a few others. False after the last.
bool Waveforms::refresh_next() noexcept {
    const Header& h = calibration_.header;
    const Rows<float> waveform = calibration_.waveform(next_first_);
    // At these lags, only the other units' taps from `first` up to `end` meet this waveform.
    const std::size_t first = h.taps - std::min<std::size_t>(h.taps, next_lag_ + hop);
    const std::size_t end = std::min<std::size_t>(h.taps, 2 * std::size_t{h.taps} - next_lag_);
    for (std::size_t a = 0; a < h.axes && next_second_ == 0; ++a) {
        for (std::size_t t = first; t < end + hop; ++t) {
            const std::size_t tap = t + next_lag_ - h.taps;  // wraps round if negative
            window_[a][t] = tap < h.taps ? waveform[a][tap] : 0;
        }
    }
    const std::size_t count = std::min(refreshed_together, next_first_ + 1 - next_second_);
    const Rows<float> out{overlaps(next_first_, next_second_) - h.taps + next_lag_, count, hop,
                          pair_size(h)};
    for (std::size_t i = 0; i < count; ++i) {
        std::fill_n(out[i], hop, 0.0F);
    }
    MYOARRAY_DISPATCH(correlate_hop(columns(window_, first, end - first),
                                    calibration_.waveform(next_second_).data + first, h.taps, out));
    next_second_ += count;
    if (next_second_ <= next_first_) {
        return true;
    }
    next_second_ = 0;
    next_lag_ += hop;
    if (next_lag_ < 2 * std::size_t{h.taps}) {
        return true;
    }
    next_lag_ = 0;
    next_first_ = (next_first_ + 1) % h.units;
    return next_first_ != 0;
}

void Waveforms::refresh_all() noexcept {
    while (refresh_next()) {
    }
}

void Waveforms::refresh_some() noexcept {
    const std::size_t units = calibration_.header.units;
    for (std::size_t pairs = 0; pairs < units * units; pairs += pairs_per_refresh) {
        refresh_next();
    }
}

float Waveforms::energy(std::size_t unit, float offset) const noexcept {
    const float* const own = overlaps(unit, unit);
    const Taps taps(offset, 1);
    const float* const w = taps.weights;
    return (w[0] * w[0] + w[1] * w[1] + w[2] * w[2]) * own[0] + 2 * w[1] * (w[0] + w[2]) * own[1] +
           2 * w[0] * w[2] * own[2];
}

float Waveforms::usual_size(std::size_t unit) const noexcept {
    // Less than half would be a waveform that is mostly noise, and would match anything.
    return std::max(0.5F, 1 - calibration_.units[unit].noise_energy / overlaps(unit, unit)[0]);
}

void Waveforms::add_to_scores(const Placed& discharge, float sign, Rows<float> scores,
                              std::int32_t first, std::int32_t count) const noexcept {
    const auto taps = static_cast<std::int32_t>(calibration_.header.taps);
    const std::int32_t lag = std::max(first - discharge.start, -taps);
    const auto length =
        static_cast<std::size_t>(std::min(first + count - discharge.start, taps) - lag);
    const auto unit = static_cast<std::size_t>(discharge.unit);
    const Taps moved(discharge.offset, sign * discharge.size);
    float* const to = scores.data + discharge.start + lag;
    MYOARRAY_DISPATCH(add_smoothed(overlaps(unit, 0) + lag, pair_size(calibration_.header),
                                   moved.weights, {to, unit + 1, length, scores.stride}));
    if (unit + 1 < scores.count) {
        // The pairs with each later unit lie further apart by one than those with the last.
        MYOARRAY_DISPATCH(add_smoothed_reversed(
            overlaps(unit + 1, unit) - lag, (unit + 2) * pair_size(calibration_.header),
            pair_size(calibration_.header), moved.weights,
            {to + (unit + 1) * scores.stride, scores.count - unit - 1, length, scores.stride}));
    }
}

void Waveforms::subtract(const Placed& discharge, Rows<float> signal) const noexcept {
    const Rows<float> waveform = calibration_.waveform(static_cast<std::size_t>(discharge.unit));
    const Taps moved(discharge.offset, -discharge.size);
    const float* const w = moved.weights;
    const std::size_t last = waveform.length - 1;
    const Rows<float> covered =
        columns(signal, static_cast<std::size_t>(discharge.start), last + 1);
    MYOARRAY_DISPATCH(
        add_smoothed(waveform.data + 1, waveform.stride, w, columns(covered, 1, last - 1)));
    for (std::size_t a = 0; a < signal.count; ++a) {
        covered[a][0] += w[0] * waveform[a][1] + w[1] * waveform[a][0];
        covered[a][last] += w[1] * waveform[a][last] + w[2] * waveform[a][last - 1];
    }
}

void Waveforms::learn(const Placed& discharge, Rows<float> residual) noexcept {
    Unit& unit = calibration_.units[discharge.unit];
    const Rows<float> waveform = calibration_.waveform(static_cast<std::size_t>(discharge.unit));
    const float rate = unit.learning_rate;
    const float keep = 1 - rate * (1 - discharge.size);
    const Taps moved_back(-discharge.offset, rate);
    float error_energy = 0;
    for (std::size_t a = 0; a < residual.count; ++a) {
        const float* const error = residual[a] + discharge.start;
        for (float& value : waveform.row(a)) {
            value *= keep;
        }
        error_energy += MYOARRAY_DISPATCH(dot(error, error, waveform.length));
    }
    MYOARRAY_DISPATCH(add_smoothed(residual.data + discharge.start, residual.stride,
                                   moved_back.weights, waveform));
    unit.noise_energy = (1 - rate) * (1 - rate) * unit.noise_energy + rate * rate * error_energy;
}

}  // namespace myoarray::units
