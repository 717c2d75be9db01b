#include "myoarray/velocity.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "myoarray/correlation.hpp"

namespace myoarray {
namespace {

constexpr float not_a_number = std::numeric_limits<float>::quiet_NaN();

/// Noise that neighbours share cannot make them correlate this well at a delay.
constexpr float clear_correlation = 0.5F;

/// Another lobe could exceed this only in a signal that is nearly a tone.
constexpr float unrivalled_correlation = 0.8F;

/// In standard deviations of chance; generous, since the delay was searched for.
constexpr float correlation_margin = 5;
constexpr float asymmetry_margin = 4;

bool shows_propagation(const DelayFit& fit) noexcept {
    // Chance variation shrinks with the share of the signal that is left unexplained.
    const float chance = fit.chance * std::sqrt(std::max(1 - fit.correlation, 0.0F));
    return fit.converged && fit.correlation > correlation_margin * chance &&
           (fit.correlation > clear_correlation || fit.asymmetry > asymmetry_margin * chance);
}

std::ptrdiff_t nearest(float lag) noexcept {
    return static_cast<std::ptrdiff_t>(lag + std::copysign(0.5F, lag));
}

/// The least-squares slope of the arrivals.
float slope_of(Span<const float> arrivals) noexcept {
    const auto count = static_cast<float>(arrivals.size());
    float moment = 0;
    for (std::size_t k = 0; k < arrivals.size(); ++k) {
        moment += (static_cast<float>(k) - 0.5F * (count - 1)) * arrivals[k];
    }
    return 12 * moment / (count * (count * count - 1));
}

}  // namespace

VelocityEstimate judge_delay(const DelayFit& fit, const VelocitySettings& settings) noexcept {
    const float cv_m_s = settings.delay_at(std::fabs(fit.delay));
    const Verdict verdict = !(fit.chance > 0)               ? Verdict::no_signal
                            : !shows_propagation(fit)       ? Verdict::no_propagation
                            : cv_m_s > settings.max_cv_m_s  ? Verdict::too_fast
                            : cv_m_s >= settings.min_cv_m_s ? Verdict::valid
                                                            : Verdict::too_slow;
    if (verdict != Verdict::valid) {
        return {not_a_number, not_a_number, not_a_number, fit.correlation, verdict};
    }
    return {cv_m_s, cv_m_s * fit.standard_error / std::fabs(fit.delay), fit.delay / settings.fs_hz,
            fit.correlation, verdict};
}

Status VelocityEstimator::init(std::size_t channels, std::size_t samples,
                               const VelocitySettings& settings, Span<float> workspace) noexcept {
    if (!(settings.fs_hz > 0 && settings.ied_mm > 0 && settings.min_cv_m_s > 0 &&
          settings.max_cv_m_s > settings.min_cv_m_s &&
          settings.delay_at(settings.min_cv_m_s) + 2 < static_cast<float>(samples))) {
        return Status::bad_argument;
    }
    const DelayLikelihood::Shape shape{channels, samples};
    if (!shape.is_valid()) {
        return Status::bad_argument;
    }
    if (workspace.size() < workspace_size(channels, samples, settings)) {
        return Status::bad_size;
    }
    // The spectra go first, so that they are aligned if the workspace is.
    std::size_t used = 0;
    const auto take = [&](std::size_t count) {
        used += count;
        return workspace.subspan(used - count, count);
    };
    spectra_ = {take(channels * shape.spectrum_size()).data(), channels, shape.spectrum_size(),
                shape.spectrum_size()};
    static_cast<void>(likelihood_.init(shape, take(shape.workspace_size())));
    delays_ = take(channels * channels);
    weights_ = take(channels * channels);
    links_ = take(chasles_workspace_size(channels));
    arrivals_ = take(channels);
    lags_ = take(workspace_size(channels, samples, settings) - used);
    settings_ = settings;
    samples_ = samples;
    return Status::ok;
}

/// Fills `arrivals_` from the delays of all pairs.
///
/// Neighbours are searched over the whole range. Each wider pair gets a window of that size round
/// where the nearer pairs expect it, which is less work and keeps it off the wrong lobe. A quarter
/// of the window comes first, round that expectation or the delay of the neighbours before: a high
/// apex there is the answer.
void VelocityEstimator::measure_pairs(Rows<const float> x) noexcept {
    const std::size_t count = x.count;
    const std::size_t reach = settings_.max_lag();
    const Span<float> r = lags_.subspan(0, 2 * reach + 1);
    const Span<float> pooled = lags_.subspan(r.size(), r.size());
    const std::size_t close = std::max<std::size_t>(2, reach / 4);  // lags on either side
    const Span<float> sizes = arrivals_;  // each channel's root sum of squares, until the end
    for (std::size_t i = 0; i < count && count > 2; ++i) {
        static_cast<void>(correlate_lags(x.row(i), x.row(i), 0, sizes.subspan(i, 1)));
        sizes[i] = std::sqrt(sizes[i]);
    }
    std::fill(weights_.begin(), weights_.end(), 0.0F);
    float expected = 0;
    float evidence = 0;
    for (std::size_t distance = 1; distance < count; ++distance) {
        const auto steps = static_cast<float>(distance);
        const std::ptrdiff_t middle = nearest(steps * expected);
        const std::ptrdiff_t first = middle - static_cast<std::ptrdiff_t>(reach);
        std::fill(pooled.begin(), pooled.end(), 0.0F);
        for (std::size_t i = 0, j = distance; j < count; ++i, ++j) {
            std::size_t skipped = 0;
            Span<float> searched;
            const auto search = [&](std::size_t skip, std::size_t lags) {
                skipped = skip;
                searched = r.subspan(0, lags);
                static_cast<void>(correlate_lags(
                    x.row(i), x.row(j), first + static_cast<std::ptrdiff_t>(skip), searched));
                return parabolic_peak(searched);
            };
            Peak peak{0, 0, true};
            const float likely = distance > 1 ? steps * expected
                                 : i > 0      ? delays_[(i - 1) * count + i]
                                              : not_a_number;
            const float from = likely - static_cast<float>(first) + 1 - static_cast<float>(close);
            if (from >= 0 && from + static_cast<float>(2 * close) <= static_cast<float>(r.size())) {
                peak = search(static_cast<std::size_t>(from), 2 * close);
            }
            if (peak.at_edge || !(peak.height > unrivalled_correlation * sizes[i] * sizes[j])) {
                peak = search(0, r.size());
            }
            delays_[i * count + j] =
                static_cast<float>(first + static_cast<std::ptrdiff_t>(skipped)) + peak.position;
            // A pair with no apex in its window counts only where nothing else links its channels.
            weights_[i * count + j] = peak.at_edge ? 1e-6F : 1.0F;
            for (std::size_t k = 0; k < searched.size(); ++k) {
                pooled[skipped + k] += searched[k];
            }
        }
        const Peak peak = parabolic_peak(pooled);
        if (std::isfinite(peak.position) && (distance == 1 || !peak.at_edge)) {
            const float weight = steps * steps * static_cast<float>(count - distance);
            evidence += weight;
            expected += ((static_cast<float>(first) + peak.position) / steps - expected) * weight /
                        evidence;
        }
    }
    if (chasles_project(delays_, weights_, arrivals_, links_) != Status::ok) {
        std::fill(arrivals_.begin(), arrivals_.end(), not_a_number);
    }
}

float VelocityEstimator::measure_ends(Rows<const float> x) noexcept {
    const std::size_t reach = (x.count - 1) * settings_.max_lag();
    const Span<float> r = lags_.subspan(0, 2 * reach + 1);
    static_cast<void>(cross_correlate(x.row(0), x.row(x.count - 1), reach, r));
    std::fill(arrivals_.begin(), arrivals_.end(), not_a_number);
    return (parabolic_peak(r).position - static_cast<float>(reach)) /
           static_cast<float>(x.count - 1);
}

/// A poor fit may be the wrong lobe, so it must stand against a search of the whole range.
DelayFit VelocityEstimator::refine(float start) noexcept {
    const DelayFit fit = likelihood_.refine(start);
    if (fit.converged && fit.correlation > clear_correlation) {
        return fit;
    }
    const auto reach = static_cast<float>(settings_.max_lag());
    const DelayFit rival = likelihood_.refine(likelihood_.scan(-reach, reach));
    return fit.converged && fit.correlation >= rival.correlation ? fit : rival;
}

/// Whether two neighbours match clearly better at no delay, or the opposite one, than at `delay`.
bool VelocityEstimator::reverses(Rows<const float> x, float delay) const noexcept {
    const auto product = [&x](std::size_t i, std::size_t j, float lag) {
        float value = 0;
        static_cast<void>(correlate_lags(x.row(i), x.row(j), nearest(lag), {&value, 1}));
        return value;
    };
    for (std::size_t i = 0; i + 1 < x.count; ++i) {
        const float own_delay = delays_[i * x.count + i + 1];
        if (own_delay / delay < 0.25F) {
            const float scale = std::sqrt(product(i, i, 0)) * std::sqrt(product(i + 1, i + 1, 0));
            const float own = product(i, i + 1, own_delay) / scale;
            // Noise moves an apex too, but gains little by it beside what stays unexplained.
            if (own - product(i, i + 1, delay) / scale > 0.05F + 0.7F * (1 - own)) {
                return true;
            }
        }
    }
    return false;
}

Status VelocityEstimator::estimate(Rows<const float> x, VelocityEstimate& result) noexcept {
    if (samples_ == 0 || x.count != spectra_.count || x.length != samples_) {
        return Status::bad_size;
    }
    const auto count = static_cast<float>(x.count);
    float own = 0;
    float start = 0;
    if (settings_.method == VelocityMethod::ends) {
        own = start = measure_ends(x);
    } else {
        measure_pairs(x);
        own = arrivals_[x.count - 1] / (count - 1);
        start = slope_of(arrivals_);
    }
    likelihood_.clear();
    static_cast<void>(likelihood_.add(x, false, spectra_));
    DelayFit fit = refine(start);
    if (settings_.method != VelocityMethod::ml) {
        // Both rest on the end channels, which raises the variance by a known factor. What the
        // parabola and a change of shape add shows in their distance from the likelihood's maximum.
        const float inefficiency = std::sqrt(count * (count + 1) / (6 * (count - 1)));
        fit.standard_error =
            std::max(inefficiency * fit.standard_error, std::fabs(own - fit.delay));
        fit.converged = fit.converged &&
                        std::fabs(own - fit.delay) <= std::max(0.5F * std::fabs(fit.delay), 0.5F);
        fit.delay = own;
    }
    result = judge_delay(fit, settings_);
    if (result.verdict == Verdict::valid && settings_.method != VelocityMethod::ends &&
        reverses(x, fit.delay)) {
        result = {not_a_number, not_a_number, not_a_number, result.fit, Verdict::reverses};
    }
    return Status::ok;
}

}  // namespace myoarray
