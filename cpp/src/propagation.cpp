#include "myoarray/detail/propagation.hpp"

#include <algorithm>
#include <cmath>

#include "myoarray/correlation.hpp"

namespace myoarray::detail {
namespace {

constexpr float memory_s = 1;  ///< Long beside an epoch, short beside a change of posture.

/// Band-limited noise from shared electrodes has side lobes of up to 0.2, equal on both sides.
constexpr float least_correlation = 0.25F;
constexpr float least_asymmetry = 0.12F;

/// Unequal gains put the delays of a real muscle's good pairs up to a fifth from their mean. The
/// innervation zone and the tendons move them further, and mostly shorten them.
constexpr float slowest_ratio = 1.3F, fastest_ratio = 1.25F;
/// Whole runs agree better than single pairs.
constexpr float widest_ratio = 1.2F;
/// A change of channels looks like a change of velocity. So the pairs of the last choice count for
/// this much more evidence, and may differ by this much more.
constexpr float loyalty = 1.2F, loyal_slack = 1.08F;
/// The squared change of a pair's correlation, over its squared size, that noise does not reach.
constexpr float abrupt_change = 0.4F;

/// Whether two delays could stem from one velocity, in either direction.
bool delays_alike(float a, float b) noexcept {
    return std::fabs(a) <= widest_ratio * std::fabs(b) &&
           std::fabs(b) <= widest_ratio * std::fabs(a);
}

}  // namespace

void PropagationTracker::init(std::size_t channels, const VelocitySettings& settings, float epoch_s,
                              Span<float> memory) noexcept {
    const std::size_t pairs = channels - 1;
    const std::size_t lags = 2 * settings.max_lag() + 1;
    std::fill(memory.begin(), memory.end(), 0.0F);
    settings_ = settings;
    at_zone_ = used_ = up_ = down_ = 0;
    least_weight_ = std::min(epoch_s / memory_s, 1.0F);
    latest_ = memory.subspan(0, lags);
    averages_ = {latest_.end(), pairs, lags, lags};
    epochs_ = memory.subspan(channels * lags, pairs);
    delays_ = {epochs_.end(), pairs};
    strengths_ = {delays_.end(), pairs};
}

void PropagationTracker::update(const LagSums& sums, Bits sound) noexcept {
    taken_ = at_zone_;  // one odd epoch must not let the zone in
    at_zone_ = at_once_ = 0;
    for (std::size_t pair = 0; pair < averages_.count; ++pair) {
        delays_[pair] = 0;
        if ((sound >> pair & 3) == 3) {
            const float scale = 1 / (std::sqrt(sums.power(pair)) * std::sqrt(sums.power(pair + 1)));
            const auto up = sums.between(pair, pair + 1), down = sums.between(pair + 1, pair);
            const auto most = static_cast<LagSums::Lag>(settings_.max_lag());
            float* const at_zero = latest_.data() + most;
            for (LagSums::Lag lag = 0; lag <= most; ++lag) {
                at_zero[lag] = scale * up[lag];
                at_zero[-lag] = scale * down[lag];
            }
            at_zero[0] = 0.5F * scale * (up[0] + down[0]);
            remember(pair);
            measure(pair);
        }
    }
    find_zone();
    taken_ |= at_zone_;
}

/// Potentials leave the zone both ways. Unless it lies right under the middle of one channel, it
/// reaches into the next too, whose delay it shortens.
void PropagationTracker::find_zone() noexcept {
    for (std::size_t pair = 0; pair < delays_.size(); ++pair) {
        if (has_bit(at_once_, pair)) {
            // Where potentials run towards such a pair, it is a tendon, which reaches less far.
            const bool from_below = pair > 0 && delays_[pair - 1] > 0;
            const bool from_above = pair + 1 < delays_.size() && delays_[pair + 1] < 0;
            at_zone_ |= (from_below ? 0 : bit(pair)) | (from_above ? 0 : bit(pair + 1));
        }
    }
    for (std::size_t pair = 1; pair < delays_.size(); ++pair) {
        const float down = -delays_[pair - 1];
        const float up = delays_[pair];
        if (down > 0 && up > 0) {
            at_zone_ |=
                Bits{0b010U | (1.1F * down < up ? 0b001U : 0) | (1.1F * up < down ? 0b100U : 0)}
                << (pair - 1);
        } else if (down > 0 && up == 0 && pair + 1 < delays_.size() && delays_[pair + 1] > 0) {
            at_zone_ |= bits_from(pair, 2);
        }
    }
}

void PropagationTracker::remember(std::size_t pair) noexcept {
    float* average = averages_[pair];
    float change = 0, before = 0, now = 0;
    for (std::size_t k = 0; k < latest_.size(); ++k) {
        change += (latest_[k] - average[k]) * (latest_[k] - average[k]);
        before += average[k] * average[k];
        now += latest_[k] * latest_[k];
    }
    const bool abrupt = change > abrupt_change * std::max(before, now);
    epochs_[pair] = abrupt ? 1 : epochs_[pair] + 1;
    const float weight = std::max(1 / epochs_[pair], least_weight_);
    for (std::size_t k = 0; k < latest_.size(); ++k) {
        average[k] += weight * (latest_[k] - average[k]);
    }
}

void PropagationTracker::measure(std::size_t pair) noexcept {
    const Span<const float> r = averages_.row(pair);
    const Peak peak = parabolic_peak(r);
    if (peak.at_edge || !(peak.height > least_correlation)) {
        return;
    }
    const float delay = peak.position - static_cast<float>(settings_.max_lag());
    const auto below = static_cast<std::size_t>(peak.position);
    const float share = peak.position - static_cast<float>(below);
    const auto odd = [&](std::size_t k) { return 0.5F * (r[k] - r[r.size() - 1 - k]); };
    const float asymmetry = (1 - share) * odd(below) + share * odd(below + 1);
    if (std::fabs(delay) < settings_.delay_at(settings_.max_cv_m_s)) {
        at_once_ |= bit(pair);
    } else if (asymmetry > least_asymmetry) {
        delays_[pair] = delay;
        up_ = delay > 0 ? up_ | bit(pair) : up_ & ~bit(pair);
        down_ = delay < 0 ? down_ | bit(pair) : down_ & ~bit(pair);
        strengths_[pair] = peak.height;
    }
}

Run PropagationTracker::run_between(std::size_t first_pair, std::size_t end_pair) const noexcept {
    Run run{first_pair, end_pair - first_pair + 1};
    const auto pairs = static_cast<float>(end_pair - first_pair);
    for (std::size_t pair = first_pair; pair < end_pair; ++pair) {
        run.delay += delays_[pair] / pairs;
    }
    return run;
}

/// The zone distorts potentials some way beyond it, and may lie just off the array. So the pair
/// that they reach first is dropped while it stands out from the scatter of the others.
Run PropagationTracker::trimmed(Run run) const noexcept {
    while (run.count > 3) {
        const bool forwards = run.delay > 0;
        const std::size_t first = run.first + (forwards ? 1 : 0);
        const std::size_t end = first + run.count - 2;
        const Run rest = run_between(first, end);
        const auto [low, high] = std::minmax_element(&delays_[first], delays_.data() + end);
        const float allowed = std::max(0.03F * std::fabs(rest.delay), 2 * (*high - *low));
        if (std::fabs(delays_[forwards ? run.first : end] - rest.delay) <= allowed) {
            break;
        }
        run = {rest.first, rest.count, rest.delay,
               run.evidence - strengths_[forwards ? run.first : end]};
    }
    return run;
}

Run PropagationTracker::take_best_run() noexcept {
    Run best;
    for (std::size_t first = 0; first < delays_.size(); ++first) {
        const float sign = delays_[first] > 0 ? 1 : -1;
        float total = 0, evidence = 0, shortest = sign * delays_[first], longest = shortest;
        bool kept = true;
        for (std::size_t last = first; last < delays_.size() && (taken_ >> last & 3) == 0; ++last) {
            const float delay = sign * delays_[last];
            shortest = std::min(shortest, delay);
            longest = std::max(longest, delay);
            if (!(delay > 0 && longest < 2 * shortest)) {
                break;
            }
            total += delay;
            evidence += strengths_[last] * (has_bit(used_, last) ? loyalty : 1);
            kept = kept && has_bit(used_, last);
            const float mean = total / static_cast<float>(last + 1 - first);
            const float slack = kept ? loyal_slack : 1;
            if (longest <= slack * slowest_ratio * mean &&
                mean <= slack * fastest_ratio * shortest && evidence > best.evidence) {
                best = {first, last + 2 - first, sign * mean, evidence};
            }
        }
    }
    taken_ |= best.mask();
    return trimmed(best);
}

Runs PropagationTracker::choose() noexcept {
    const Run best = take_best_run();
    Runs runs;
    runs.delay = best.delay;
    for (Run run = best; 2 * run.evidence > best.evidence; run = take_best_run()) {
        if (delays_alike(run.delay, best.delay)) {
            (run.delay > 0 ? runs.up : runs.down) |= bits_from(run.first, run.count - 1);
        }
    }
    used_ = runs.up | runs.down;
    float count = 0, total = 0, squares = 0;
    for (std::size_t pair = 0; pair < delays_.size(); ++pair) {
        if (has_bit(used_, pair)) {
            const float excess = std::fabs(delays_[pair] / best.delay) - 1;
            count += 1, total += excess, squares += excess * excess;
        }
    }
    runs.spread = std::sqrt(std::max(squares - total * total / count, 0.0F) / count);
    return runs;
}

}  // namespace myoarray::detail
