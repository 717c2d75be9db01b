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
constexpr int most_steps = 6;
constexpr int most_pools = 3;

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

/// The runs' correlations, averaged by the distance between their rows, round the lags at which a
/// rough delay expects them.
class Pool {
public:
    Pool(const LagSums& sums, Bits up, Bits down, float start) noexcept;

    void remove_shared_noise(Span<const float> noise) noexcept;

    /// Newton's method, no further than the windows reach.
    DelayFit climb() const noexcept;

    void add_evidence(DelayFit& fit) const noexcept;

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
    if (distance == 1) {
        const LagSums::Correlation back = sums_.between(later, earlier);
        for (Lag lag = window.first; lag < r.first; ++lag) {
            window.values[lag - window.first] += back[-lag];
        }
        const Lag nearest = (static_cast<Lag>(2 * start_) + 1) / 2;
        asymmetry_ += 0.5F * (r[nearest] - back[nearest]);
    } else if (r.first > window.first + 2 || r.last < last - 2) {
        return;
    }
    for (Lag lag = std::max(window.first, r.first); lag <= std::min(last, r.last); ++lag) {
        window.values[lag - window.first] += r[lag];
    }
    const LagSums::Correlation own = sums_.between(later, later);
    at_[distance].skew +=
        (10 * (own[1] - own[-1]) + own[2] - own[-2]) / 24;  // as the spline has it
    at_[distance].pairs += 1;
    farthest_ = std::max(farthest_, distance);
}

/// Electrode noise that neighbouring rows share would bias the delay. It is taken to be white, at
/// the level of what the rough delay leaves unexplained at the top of the band.
void Pool::remove_shared_noise(Span<const float> noise) noexcept {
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
    const float reach = 1 / real(farthest_);
    for (int i = 0; i < most_steps && !fit.converged; ++i) {
        const Point here = likelihood(fit.delay);
        const float step =
            here.bend > 0 ? here.slope / here.bend : std::copysign(reach, here.slope);
        if (!(std::fabs(fit.delay + step - start_) < reach)) {
            fit.delay = start_ + std::copysign(reach, step);
            break;
        }
        fit.delay += step;
        fit.converged = std::fabs(step) < 0.01F * reach;
    }
    return fit;
}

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

    const float noise = std::max(1 - next.value / own_.value, 1e-5F);
    const float noise_bend = std::max(1 - next.bend / own_.bend, 1e-5F);
    const float radians = std::sqrt(own_.bend / own_.value);
    const float leverage = distances * (1 + 2 * pairs / at_[0].pairs);
    const float variance = 1.8F * noise * (leverage * (1 - noise_bend) + distances * noise_bend) /
                           (sums_.samples() * radians * radians * radians);
    fit.standard_error = std::sqrt(variance) * own_.bend / std::fabs(top.bend);
}

}  // namespace

DelayFit fit_delay(const LagSums& sums, Bits up, Bits down, float start,
                   Span<const float> noise) noexcept {
    const auto longest = static_cast<float>(sums.shape().neighbour_lags - LagSums::lead - 2);
    for (int pools = 1;; ++pools) {
        Pool pool(sums, up, down, start);
        pool.remove_shared_noise(noise);
        DelayFit fit = pool.climb();
        if (fit.converged || pools == most_pools || !(fit.delay > 0 && fit.delay < longest)) {
            pool.add_evidence(fit);
            return fit;
        }
        start = fit.delay;
    }
}

}  // namespace myoarray::detail
