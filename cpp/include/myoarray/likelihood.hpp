#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// The delay between neighbouring channels, in samples, and the evidence for it.
struct DelayFit {
    float delay = 0;
    float standard_error = 0;
    float correlation = 0;  ///< The mean over all pairs of channels, once aligned.
    /// Half of what `correlation` loses when the direction is reversed. Whatever reaches several
    /// channels at once (shared noise, mains, far potentials) adds nothing to it.
    float asymmetry = 0;
    float chance = 0;  ///< The standard deviation of `correlation` between unrelated channels.
    bool converged = false;
};

/// The likelihood of one delay between all neighbours of one or more runs of channels.
///
/// It pools the cross-spectra of all pairs by their distance, and weights each frequency by
/// signal over signal plus noise. For one epoch: `clear`, `add` each run, `refine`.
class DelayLikelihood {
public:
    struct Shape {
        std::size_t channels = 0;  ///< Of the longest run; at least 2.
        std::size_t samples = 0;   ///< At least 8.
        /// Frequencies from 0 to this share of the sampling rate are used: less saves memory.
        float bandwidth = 0.5F;

        /// Up to this length, bin numbers are exact in float32.
        static constexpr std::size_t most_samples = std::size_t{1} << 24;

        constexpr bool is_valid() const noexcept {
            return channels >= 2 && samples >= 8 && samples <= most_samples && bandwidth > 0 &&
                   bandwidth <= 0.5F;
        }
        constexpr std::size_t fft_size() const noexcept {
            std::size_t size = 256;
            while (size < samples) {
                size *= 2;
            }
            return size;
        }
        constexpr std::size_t bins() const noexcept {
            const auto wanted =
                static_cast<std::size_t>(bandwidth * static_cast<float>(fft_size()));
            return wanted < 16 ? 16 : (wanted + 15) / 16 * 16;
        }
        /// Floats in each row of the scratch space of `add`.
        constexpr std::size_t spectrum_size() const noexcept { return 2 * bins(); }
        /// Floats in the workspace of `init`.
        constexpr std::size_t workspace_size() const noexcept {
            return 3 * fft_size() + channels * (spectrum_size() + 1);
        }
    };

    /// Borrows the workspace, and clears.
    [[nodiscard]] Status init(Shape shape, Span<float> workspace) noexcept;

    void clear() noexcept;

    /// Adds one run of equally spaced channels.
    ///
    /// reversed  The run's last channel counts as its first.
    /// scratch   x.count rows of spectrum_size() floats. It may be the very rows of `x`. Each is
    ///           left with its channel's bins 1 to bins(): the real parts, then the imaginary
    ///           parts.
    /// weights   One for each channel, from 0 to 1; a pair counts by their product. A channel of
    ///           weight 0 is not read. Empty for all alike.
    [[nodiscard]] Status add(Rows<const float> x, bool reversed, Rows<float> scratch,
                             Span<const float> weights = {}) noexcept;

    /// Takes out the electrode noise that neighbouring double differentials share (6, -4, 1), which
    /// would bias the delay. Call it once, after the last `add`. The noise is taken to be white, at
    /// the level of what a rough `delay` leaves unexplained from `low` to `high` (shares of the
    /// sampling rate): choose the top of the pass band.
    void remove_shared_noise(float delay, float low, float high) noexcept;

    /// A start for `refine`: the most likely point of a coarse grid from `first` to `last`.
    float scan(float first, float last) noexcept;

    /// Climbs to the nearest maximum by Newton's method. With no signal, `chance` is 0.
    DelayFit refine(float start) noexcept;

private:
    struct Bands;
    struct Power;

    float* cross(std::size_t distance) const noexcept { return cross_ + 2 * distance * bins_; }
    float total_power() const noexcept;
    Power power_between(std::size_t first, std::size_t end) const noexcept;
    float longest_step() const noexcept;
    void weigh_evenly() noexcept;
    void weigh_by_signal(const Bands& bands) noexcept;
    float score_variance(const Bands& bands) const noexcept;

    Shape shape_;
    std::size_t size_ = 0;
    std::size_t bins_ = 0;
    std::size_t distances_ = 0;  ///< Channels of the longest run that was added.
    float* twiddles_ = nullptr;
    float* buffer_ = nullptr;   ///< For the transforms; afterwards its parts serve as the next two.
    float* weight_ = nullptr;   ///< For each bin.
    float* aligned_ = nullptr;  ///< For each bin: the sum over the pairs at the latest delay.
    float* cross_ = nullptr;
    float* counts_ = nullptr;  ///< The pairs' weights at each distance; [0] is of the channels.
    float pairs_ = 0;
    float leverage_ = 0;  ///< The sum over the pairs of their squared distance.
    float beam_leverage_ =
        0;  ///< The same, with each pair counted once for each channel of its run.
};

}  // namespace myoarray
