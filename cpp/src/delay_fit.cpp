#include "myoarray/detail/delay_fit.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "lag_window.hpp"

namespace myoarray::detail {
namespace {

using Lag = LagSums::Lag;
using Point = LagWindow::Point;

/// The correlation of the electrode noise of double differentials 0, 1 and 2 apart.
constexpr float shared_noise[] = {1, -4.0F / 6, 1.0F / 6};
constexpr int most_steps = 6;         ///< Newton's method needs two or three.
constexpr int most_pools = 4;         ///< Together they reach a quarter of a period from the start.
constexpr float window_slack = 0.7F;  ///< In lags: how far from its middle a window is sound.
/// Full smoothing from a sixth of noise on: within 15 % of what weights for each frequency achieve.
constexpr float smoothing_of_noise = 3;
constexpr float flat_band = 1.8F;  ///< pi / sqrt(3): a flat spectrum's height times its RMS width.

// The bias to be expected of a placement, fitted to random ones (docs/stream.md).
/// Radians of delay for each share of likeness that the second step along a run loses.
constexpr float bias_of_change = 0.7F;
constexpr float unseen_change = 0.15F;    ///< Typical where a run is too short to show it.
constexpr float change_of_noise = 0.05F;  ///< The share of the noise that may pass for change.
constexpr float bias_of_spread = 2;       ///< Pairs that are off, for each that the spread shows.
constexpr float signs_of_noise = 1.5F;    ///< Both signs together from noise alone, in its errors.
constexpr float largest_bias = 0.07F;     ///< A third of the worst among runs that are accepted.

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

/// The runs' correlations, averaged by the distance between their rows, round the lags at which a
/// rough delay expects them.
class Pool {
public:
    Pool(const LagSums& sums, Bits up, Bits down, float start) noexcept;

    void allow_for_noise(Span<const float> noise) noexcept;

    /// Newton's method, no further than the windows reach.
    DelayFit climb() const noexcept;

    void add_evidence(DelayFit& fit) const noexcept;
    void add_bias(DelayFit& fit, float spread) const noexcept;

private:
    struct Distance {
        LagWindow window;
        float pairs = 0;
        /// A finite sum is not quite even about its apex. The later row's sum with itself has the
        /// same flaw where the truth is known: this is its slope at lag 0.
        float skew = 0;
    };

    void add_row(std::size_t row) noexcept;
    void add_pair(std::size_t earlier, std::size_t later, std::size_t distance) noexcept;
    Point likelihood(float delay) const noexcept;

    const LagSums& sums_;
    float start_;
    Distance at_[LagSums::farthest + 1];
    std::size_t farthest_ = 1;
    float asymmetry_ = 0;
    float noise_power_ = 0;
    Point own_;
};

Pool::Pool(const LagSums& sums, Bits up, Bits down, float start) noexcept
    : sums_(sums), start_(start) {
    for (std::size_t distance = 0; distance <= LagSums::farthest; ++distance) {
        at_[distance].window = LagWindow::around(real(distance) * start);
    }
    const Bits links = up | down;
    for (std::size_t row = 0; row < sums.shape().rows; ++row) {
        if (has_bit(links | links << 1, row)) {
            add_row(row);
        }
        for (std::size_t other = row + 1;
             other - row <= LagSums::farthest && has_bit(links, other - 1); ++other) {
            const bool upwards = has_bit(up, row);
            add_pair(upwards ? row : other, upwards ? other : row, other - row);
        }
    }
    for (Distance& each : at_) {
        const float scale = 1 / std::max(each.pairs, 1.0F);
        for (float& value : each.window.values) {
            value *= scale;
        }
        each.skew *= scale;
    }
    own_ = at_[0].window.at(0);
}

void Pool::add_row(std::size_t row) noexcept {
    const LagSums::Correlation own = sums_.between(row, row);
    LagWindow& window = at_[0].window;
    for (Lag k = 0; k < LagWindow::size; ++k) {
        const Lag lag = window.first + k;
        window.values[k] += own[lag < own.first ? -lag : lag];
    }
    at_[0].pairs += 1;
}

void Pool::add_pair(std::size_t earlier, std::size_t later, std::size_t distance) noexcept {
    const LagSums::Correlation r = sums_.between(earlier, later);
    LagWindow& window = at_[distance].window;
    const Lag last = window.first + LagWindow::size - 1;
    LagSums::Correlation back;
    if (distance == 1) {
        back = sums_.between(later, earlier);
        const Lag nearest = (static_cast<Lag>(2 * start_) + 1) / 2;
        asymmetry_ += 0.5F * (r[nearest] - back[nearest]);
    } else if (r.last < r.first || r.first > window.first + 2 || r.last < last - 2) {
        return;
    }
    for (Lag lag = window.first; lag <= last; ++lag) {  // the outermost lags hardly count
        window.values[lag - window.first] += lag < r.first && distance == 1
                                                 ? back[std::min(-lag, back.last)]
                                                 : r[std::clamp(lag, r.first, r.last)];
    }
    const LagSums::Correlation own = sums_.between(later, later);
    at_[distance].skew +=
        (10 * (own[1] - own[-1]) + own[2] - own[-2]) / 24;  // as the spline has it
    at_[distance].pairs += 1;
    farthest_ = std::max(farthest_, distance);
}

/// Electrode noise that neighbouring rows share would bias the delay. It is taken to be white, at
/// the level of what the rough delay leaves unexplained at the top of the band.
void Pool::allow_for_noise(Span<const float> noise) noexcept {
    const auto pattern = [&](std::size_t distance) {
        LagWindow window = at_[distance].window;
        for (Lag k = 0; k < LagWindow::size; ++k) {
            const auto lag = static_cast<std::size_t>(std::abs(window.first + k));
            window.values[k] = lag < noise.size() ? shared_noise[distance] * noise[lag] : 0;
        }
        return window;
    };
    const auto level_by = [&](auto band) {
        return (band(at_[0].window).at(0).bend - band(at_[1].window).at(start_).bend) /
               (band(pattern(0)).at(0).bend - band(pattern(1)).at(start_).bend);
    };
    // Sums over every second sample alias what lies near a quarter of the rate, so both bands end
    // there.
    const bool halved = sums_.shape().phases() == 1;
    const auto whole = [halved](const LagWindow& window) {
        return halved ? window.filtered(0, 0.5F) : window;
    };
    const auto top = [&](const LagWindow& window) { return whole(window).filtered(2, -1); };
    const float level = std::max(std::min(level_by(whole), level_by(top)), 0.0F);
    for (std::size_t distance = 1; distance < std::size(shared_noise); ++distance) {
        const LagWindow shared = pattern(distance);
        for (Lag k = 0; k < LagWindow::size; ++k) {
            at_[distance].window.values[k] -= level * shared.values[k];
        }
    }
    noise_power_ = level * noise[0];
    // Noise outweighs the signal at the top of the band first, so the more noise, the less top.
    const float side = std::min(smoothing_of_noise * noise_power_ / own_.value, 0.5F);
    for (Distance& each : at_) {
        each.window = each.window.filtered(1 - 2 * side, side);
    }
    own_ = at_[0].window.at(0);
}

Point Pool::likelihood(float delay) const noexcept {
    Point total;
    for (std::size_t distance = 1; distance <= farthest_; ++distance) {
        const Distance& each = at_[distance];
        const float steps = real(distance);
        const Point point = each.window.at(steps * delay);
        total.value += each.pairs * point.value;
        total.slope += each.pairs * steps * (point.slope - each.skew * point.bend / own_.bend);
        total.bend += each.pairs * steps * steps * point.bend;
    }
    return total;
}

DelayFit Pool::climb() const noexcept {
    DelayFit fit;
    fit.delay = start_;
    const float reach = window_slack / real(farthest_);
    for (int i = 0; i < most_steps && !fit.converged; ++i) {
        const Point here = likelihood(fit.delay);
        const float step =
            here.bend > 0 ? here.slope / here.bend : std::copysign(reach, here.slope);
        if (!(std::fabs(fit.delay + step - start_) < reach)) {
            fit.delay += std::clamp(step, -2 * reach, 2 * reach);
            break;
        }
        fit.delay += step;
        fit.converged = std::fabs(step) < 0.01F * reach;
    }
    return fit;
}

/// The variance is that of a likelihood's slope over the square of its bend, for noise that is
/// independent between the rows and spread evenly over the signal's band.
void Pool::add_evidence(DelayFit& fit) const noexcept {
    float pairs = 0, distances = 0;
    for (std::size_t distance = 1; distance <= farthest_; ++distance) {
        pairs += at_[distance].pairs;
        distances += at_[distance].pairs * real(distance * distance);
    }
    const Point top = likelihood(fit.delay), next = at_[1].window.at(fit.delay);
    const float power = at_[0].window.values[-at_[0].window.first];
    float concentration = 0;
    for (const float value : at_[0].window.values) {
        concentration += (value / power) * (value / power);
    }
    fit.correlation = top.value / (pairs * own_.value);
    fit.asymmetry = asymmetry_ / (at_[1].pairs * power);
    fit.chance = std::sqrt(concentration / (pairs * sums_.samples()));

    constexpr float least_share = 1e-5F;  // what rounding leaves
    const float noise = std::max(1 - next.value / own_.value, least_share);
    const float noise_bend = std::max(1 - next.bend / own_.bend, least_share);
    const float radians = std::sqrt(own_.bend / own_.value);  // a sample, at the RMS frequency
    const float density = flat_band * noise / radians;
    const float rows_of_run = 1 + 2 * pairs / at_[0].pairs;
    const float variance = density * distances * (rows_of_run * (1 - noise_bend) + noise_bend) /
                           (sums_.samples() * radians * radians);
    fit.standard_error = std::sqrt(variance) * own_.bend / std::fabs(top.bend);
}

/// What stands still (the zone, the tendons, deep units' ends) biases the delay by more than noise
/// does, and shows in two ways: potentials change shape as they go, and pairs disagree.
void Pool::add_bias(DelayFit& fit, float spread) const noexcept {
    const float next = at_[1].window.at(fit.delay).value;
    const float change = at_[2].pairs > 0 ? std::max(next - at_[2].window.at(2 * fit.delay).value -
                                                         change_of_noise * noise_power_,
                                                     0.0F) /
                                                next
                                          : unseen_change / std::sqrt(at_[1].pairs);
    const float of_change = bias_of_change * change / std::sqrt(own_.bend / own_.value);
    const float of_spread = bias_of_spread * spread * fit.delay / at_[1].pairs;
    const float of_noise = signs_of_noise * fit.standard_error;
    const float largest = largest_bias * fit.delay;
    const float squared =
        std::clamp(of_change * of_change + of_spread * of_spread - of_noise * of_noise, 0.0F,
                   largest * largest);
    fit.standard_error = std::sqrt(fit.standard_error * fit.standard_error + squared);
}

}  // namespace

DelayFit fit_delay(const LagSums& sums, const Runs& runs, Span<const float> noise) noexcept {
    const auto longest = static_cast<float>(sums.shape().neighbour_lags - LagSums::lead - 2);
    float start = std::fabs(runs.delay);
    for (int pools = 1;; ++pools) {
        Pool pool(sums, runs.up, runs.down, start);
        pool.allow_for_noise(noise);
        DelayFit fit = pool.climb();
        if (fit.converged || pools == most_pools || !(fit.delay > 0 && fit.delay < longest)) {
            pool.add_evidence(fit);
            pool.add_bias(fit, runs.spread);
            return fit;
        }
        start = fit.delay;
    }
}

}  // namespace myoarray::detail
