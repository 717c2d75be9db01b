#include "myoarray/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/fft.hpp"
#include "kernels/likelihood.hpp"
#include "turns.hpp"

namespace myoarray {
namespace {

constexpr float two_pi = 6.28318530717959F;
constexpr int most_steps = 24;
constexpr float least_share = 1e-30F;  // of the power; keeps an empty band from dividing by zero

/// The correlation of the electrode noise of double differentials 1 and 2 apart.
constexpr float shared_noise[] = {-4.0F / 6, 1.0F / 6};

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

float mean(const float* values, std::size_t first, std::size_t end) noexcept {
    float total = 0;
    for (std::size_t k = first; k < end; ++k) {
        total += values[k];
    }
    return total / real(end - first);
}

/// sums[band] = the sum of its `width` values; the last band may have fewer.
void sum_bands(const float* values, std::size_t bins, std::size_t width, float* sums) noexcept {
    // The usual widths have loops of their own, which a compiler turns into vector code.
    if (width == 2) {
        for (std::size_t band = 0; band < bins / 2; ++band) {
            sums[band] = values[2 * band] + values[2 * band + 1];
        }
    } else if (width == 4) {
        for (std::size_t band = 0; band < bins / 4; ++band) {
            const float* v = values + 4 * band;
            sums[band] = (v[0] + v[1]) + (v[2] + v[3]);
        }
    } else {
        for (std::size_t first = 0; first < bins; first += width) {
            *sums++ = std::accumulate(values + first, values + std::min(first + width, bins), 0.0F);
        }
    }
}

}  // namespace

/// The mean power of one channel in some bins, and the part of it that the aligned channels share.
struct DelayLikelihood::Power {
    float total, signal;

    /// Rounding leaves a floor under the difference.
    float noise() const noexcept { return std::max(total - signal, 1e-6F * total); }
};

/// The spectrum at the latest delay in bands, as shares of the power of one channel.
struct DelayLikelihood::Bands {
    static constexpr std::size_t most = 64;

    explicit Bands(const DelayLikelihood& owner) noexcept
        : padding(real(owner.size_) / real(owner.shape_.samples)) {
        // Bands hold 2 independent bins or more, and widen as the root of the epoch's length.
        while (real(width) < 2 * padding || 64 * width * width < 2 * owner.bins_ ||
               width * most < owner.bins_) {
            width *= 2;
        }
        count = (owner.bins_ + width - 1) / width;
        const float per_bin = 1 / (owner.total_power() * real(width));
        measure(owner.cross_, owner.bins_, per_bin, total);
        signal_scale = per_bin * owner.counts_[0] / owner.pairs_;
        follow(owner);
    }

    /// Catches up with a new delay.
    void follow(const DelayLikelihood& owner) noexcept {
        measure(owner.aligned_, owner.bins_, signal_scale, signal);
    }

    /// Averaged with the bands on either side.
    Power smooth(std::size_t band) const noexcept {
        constexpr float third = 1.0F / 3;
        return {third * (total[band] + total[band + 1] + total[band + 2]),
                third * (signal[band] + signal[band + 1] + signal[band + 2])};
    }

    void measure(const float* values, std::size_t bins, float scale, float* means) const noexcept {
        sum_bands(values, bins, width, means + 1);
        for (std::size_t band = 1; band <= count; ++band) {
            means[band] *= scale;
        }
        means[count] *= real(width) / real(bins - (count - 1) * width);
        means[0] = means[count > 1 ? 2 : 1];
        means[count + 1] = means[count - 1];
    }

    float padding;  ///< Bins for each independent one.
    float signal_scale = 0;
    std::size_t width = 2;
    std::size_t count = 0;
    float total[most + 2] = {},
                       signal[most + 2] = {};  ///< From [1]; mirrored by one band at either end.
};

Status DelayLikelihood::init(Shape shape, Span<float> workspace) noexcept {
    if (!shape.is_valid()) {
        return Status::bad_argument;
    }
    if (workspace.size() < shape.workspace_size()) {
        return Status::bad_size;
    }
    shape_ = shape;
    size_ = shape.fft_size();
    bins_ = shape.bins();
    twiddles_ = workspace.data();
    buffer_ = twiddles_ + size_;
    weight_ = buffer_;
    aligned_ = buffer_ + bins_;  // three rows
    cross_ = buffer_ + 2 * size_;
    counts_ = cross(shape.channels);
    MYOARRAY_DISPATCH(fft_twiddles(twiddles_, size_));
    clear();
    return Status::ok;
}

void DelayLikelihood::clear() noexcept {
    std::fill(cross_, counts_ + shape_.channels, 0.0F);
    distances_ = 0;
    pairs_ = leverage_ = beam_leverage_ = 0;
}

Status DelayLikelihood::add(Rows<const float> x, bool reversed, Rows<float> scratch,
                            Span<const float> weights) noexcept {
    if (size_ == 0 || x.count > shape_.channels || x.length != shape_.samples ||
        scratch.data == nullptr || scratch.count < x.count || scratch.length < 2 * bins_ ||
        !(weights.empty() || weights.size() == x.count)) {
        return Status::bad_size;
    }
    const auto weight_of = [&](std::size_t i) { return weights.empty() ? 1.0F : weights[i]; };
    float* waiting = nullptr;  // the spectrum of a channel that has no partner in the transform yet
    float channels = 0;
    float leverage = 0;
    for (std::size_t i = 0; i < x.count; ++i) {
        const float weight = weight_of(i);
        if (!(weight > 0)) {
            std::fill_n(scratch[i], 2 * bins_, 0.0F);
            continue;
        }
        MYOARRAY_DISPATCH(
            pad_on_baseline(x[i], x.length, buffer_ + (waiting != nullptr ? size_ : 0), size_));
        if (waiting != nullptr) {
            MYOARRAY_DISPATCH(fft_two_real(buffer_, size_, twiddles_, waiting, scratch[i], bins_));
        }
        waiting = waiting != nullptr ? nullptr : scratch[i];
        channels += weight * weight;
        for (std::size_t j = 0; j < i; ++j) {
            const float pair = weight_of(j) > 0 ? weight * weight_of(j) : 0;
            counts_[i - j] += pair;
            pairs_ += pair;
            leverage += pair * real((i - j) * (i - j));
        }
    }
    if (waiting != nullptr) {
        std::fill_n(buffer_ + size_, size_, 0.0F);
        MYOARRAY_DISPATCH(fft_two_real(buffer_, size_, twiddles_, waiting, nullptr, bins_));
    }
    for (std::size_t i = 0; i < weights.size(); ++i) {
        if (weights[i] > 0) {
            std::for_each(scratch[i], scratch[i] + 2 * bins_, [&](float& v) { v *= weights[i]; });
        }
    }
    MYOARRAY_DISPATCH(
        add_cross_spectra(scratch.data, scratch.stride, x.count, reversed, cross_, bins_));
    counts_[0] += channels;
    leverage_ += leverage;
    beam_leverage_ += channels * leverage;
    distances_ = std::max(distances_, x.count);
    return Status::ok;
}

float DelayLikelihood::total_power() const noexcept {
    return MYOARRAY_DISPATCH(total_of(cross_, bins_));
}

DelayLikelihood::Power DelayLikelihood::power_between(std::size_t first,
                                                      std::size_t end) const noexcept {
    return {mean(cross_, first, end) / counts_[0], mean(aligned_, first, end) / pairs_};
}

/// The change of delay that turns a typical pair by one radian at a typical frequency.
float DelayLikelihood::longest_step() const noexcept {
    const float moment = MYOARRAY_DISPATCH(second_moment_of(cross_, bins_));
    const float typical_bin = real(bins_) * std::sqrt(moment / total_power());
    return real(size_) / (two_pi * typical_bin * std::sqrt(leverage_ / pairs_));
}

/// With these weights the aligned value is the mean correlation of the pairs.
void DelayLikelihood::weigh_evenly() noexcept {
    std::fill_n(weight_, bins_, counts_[0] / (total_power() * pairs_));
}

void DelayLikelihood::weigh_by_signal(const Bands& bands) noexcept {
    const float even = counts_[0] / (total_power() * pairs_);
    const float beam_gain = beam_leverage_ / leverage_;
    // A band counts only where the beam exceeds the noise by 2.5 times what chance gives.
    const float averaged =
        3 * real(bands.width) / bands.padding * std::max(1.0F, counts_[0] / beam_gain);
    const float margin = 1 + 2.5F / std::sqrt(averaged);
    float shares[Bands::most];
    for (std::size_t band = 0; band < bands.count; ++band) {
        const Power power = bands.smooth(band);
        const float noise = power.noise();
        const float beam = beam_gain * power.signal + noise;
        shares[band] = std::max(beam - margin * noise, 0.0F) / std::max(beam, least_share);
    }
    if (std::none_of(shares, shares + bands.count, [](float share) { return share > 0; })) {
        weigh_evenly();
        return;
    }
    for (std::size_t band = 0, k = 0; band < bands.count; ++band) {
        const float weight = even * shares[band];
        for (const std::size_t end = std::min(k + bands.width, bins_); k < end; k += 2) {
            weight_[k] = weight_[k + 1] = weight;
        }
    }
}

/// The variance of the likelihood's slope, if the noise of the channels is independent.
float DelayLikelihood::score_variance(const Bands& bands) const noexcept {
    const float scale = total_power() / counts_[0];
    const float beam_gain = beam_leverage_ / leverage_;
    // The aligned power times the square of the bin's number, in a row that `ascent` is done with.
    float* const levered = aligned_ + bins_;
    for (int k = 0; k < static_cast<int>(bins_); ++k) {
        levered[k] = aligned_[k] * static_cast<float>(k + 1) * static_cast<float>(k + 1);
    }
    float signal[Bands::most];
    sum_bands(levered, bins_, bands.width, signal);
    const float signal_gain = beam_gain / (pairs_ * scale);
    float variance = 0;
    for (std::size_t band = 0; band < bands.count; ++band) {
        const std::size_t first = band * bands.width;
        const float weight = weight_[first] * scale;
        if (weight == 0) {
            continue;
        }
        const float noise = bands.smooth(band).noise();
        const float width = real(std::min(bands.width, bins_ - first));
        const float middle = real(first) + 0.5F * (width + 1);
        const float squares = width * (middle * middle + (width * width - 1) * (1.0F / 12));
        const float beam = signal_gain * signal[band] + noise * squares;
        variance += weight * weight * noise * std::max(beam, 0.0F);
    }
    return 0.5F * two_pi * two_pi * leverage_ * variance;
}

void DelayLikelihood::remove_shared_noise(float delay, float low, float high) noexcept {
    const std::size_t first = static_cast<std::size_t>(std::clamp(low, 0.0F, 0.5F) * real(size_));
    const std::size_t end =
        std::min(static_cast<std::size_t>(std::clamp(high, 0.0F, 0.5F) * real(size_)), bins_);
    if (pairs_ == 0 || first >= end || !(total_power() > 0)) {
        return;
    }
    MYOARRAY_DISPATCH(align(cross_, distances_, bins_, delay / real(size_), aligned_));
    const std::size_t sharing = std::min<std::size_t>(2, distances_ - 1);
    constexpr std::size_t width = 8;
    // The noise that would leave this band's residual: part of it aligns, and passes for signal.
    const auto level_from = [&](std::size_t k) {
        float aligning = 0;
        for (std::size_t m = 1; m <= sharing; ++m) {
            const float turns = real(m) * delay * (real(k) + 0.5F * real(width + 1)) / real(size_);
            aligning += counts_[m] / pairs_ * shared_noise[m - 1] * phasor_of_turns(turns).cos;
        }
        return power_between(k, k + width).noise() / (1 - aligning);
    };
    float level = 0;
    float bands = 0;
    for (std::size_t k = first / width * width; k < end; k += width) {
        level += level_from(k);
        bands += 1;
    }
    for (std::size_t k = 0; k < bins_; k += width) {
        // Outside the pass band there is less noise than that.
        const float noise =
            k + width < first ? std::min(level / bands, 2 * level_from(k)) : level_from(k);
        for (std::size_t m = 1; m <= sharing; ++m) {
            for (std::size_t i = k; i < k + width; ++i) {
                cross(m)[i] -= counts_[m] * shared_noise[m - 1] * noise;
            }
        }
    }
}

float DelayLikelihood::scan(float first, float last) noexcept {
    const float steps = pairs_ > 0 ? std::fabs(last - first) / longest_step() : -1;
    if (!(steps >= 0 && steps < real(Shape::most_samples))) {
        return first;
    }
    const std::size_t intervals = static_cast<std::size_t>(steps) + 1;
    float best = first;
    float highest = -std::numeric_limits<float>::infinity();
    for (std::size_t i = 0; i <= intervals; ++i) {
        const float delay = first + (last - first) * real(i) / real(intervals);
        const float value =
            MYOARRAY_DISPATCH(align(cross_, distances_, bins_, delay / real(size_), aligned_))
                .value;
        best = value > highest ? delay : best;
        highest = std::max(value, highest);
    }
    return best;
}

DelayFit DelayLikelihood::refine(float start) noexcept {
    DelayFit fit;
    fit.delay = start;
    const float longest = pairs_ > 0 ? longest_step() : 0;
    if (!(longest > 0 && std::isfinite(longest) && std::isfinite(start))) {
        return fit;
    }
    const auto align_at = [&](float delay) {
        return MYOARRAY_DISPATCH(align(cross_, distances_, bins_, delay / real(size_), aligned_));
    };
    Alignment alignment = align_at(start);
    Bands bands(*this);
    weigh_by_signal(bands);
    Ascent here{};
    for (int i = 0; i < most_steps && !fit.converged; ++i) {
        if (i > 0) {
            alignment = align_at(fit.delay);
        }
        here = MYOARRAY_DISPATCH(ascent(aligned_, weight_, bins_));
        const float step = here.bend > 0 ? real(size_) * here.slope / here.bend
                                         : std::copysign(longest, here.slope);
        fit.delay += std::clamp(step, -longest, longest);
        fit.converged = here.bend > 0 && std::fabs(step) < 1e-3F * longest;
    }

    // Real signals depart from the model (their velocities vary, their columns are related), which
    // the scatter between bins shows; a short pulse has too few bins for that alone.
    bands.follow(*this);
    const float variance = std::max(score_variance(bands), here.scatter) * bands.padding;
    fit.standard_error = real(size_) * std::sqrt(variance) / std::fabs(here.bend);

    const float* const shares = bands.total + 1;
    const float concentration =
        real(bands.width) * std::inner_product(shares, shares + bands.count, shares, 0.0F);
    fit.chance = std::sqrt(concentration * bands.padding / (2 * pairs_));
    const float power = total_power() / counts_[0];
    fit.correlation = alignment.value / pairs_ / power;
    fit.asymmetry = alignment.one_way / pairs_ / power;
    return fit;
}

}  // namespace myoarray
