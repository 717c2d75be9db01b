#pragma once

// The correlations between the rows of a stream, summed as the samples arrive.

#include <algorithm>
#include <cstddef>

#include "myoarray/detail/bits.hpp"
#include "myoarray/span.hpp"
#include "myoarray/velocity.hpp"

namespace myoarray::detail {

/// The likelihood of a delay needs only the correlations of nearby rows at a few lags, so an epoch
/// need not be kept. Neighbours get every lag that a muscle can give, both ways. Rows further
/// apart get a window of lags, aimed by the epoch before.
class LagSums {
public:
    using Lag = std::ptrdiff_t;

    static constexpr std::size_t block = 32;
    /// Rows further apart add little: units differ in velocity, so that their waves drift apart.
    static constexpr std::size_t farthest = 5;
    static constexpr std::size_t window = 12;
    /// Lags start this far below zero, so that even a short delay has some on both sides.
    static constexpr std::size_t lead = 2;
    /// From this rate on, the product of two signals below 500 Hz needs every second sample only.
    static constexpr float halving_fs_hz = 1900;
    static constexpr std::size_t echo_lags = 4;

    /// Which lags are kept, in samples. They come in fours, as the kernel wants them.
    struct Shape {
        std::size_t rows = 0;
        float fs_hz = 0;
        std::size_t own_lags = 0, neighbour_lags = 0;
        /// The last of `echo_lags` at which EMG has forgotten itself, and a tone has not.
        std::size_t echo = 0;

        constexpr Shape() noexcept = default;
        constexpr Shape(std::size_t row_count, const VelocitySettings& velocity) noexcept
            : rows(row_count), fs_hz(velocity.fs_hz) {
            constexpr float own_s = 0.006F;   // enough for the mean frequency within 2 %
            constexpr float echo_s = 0.014F;  // about two periods of EMG
            constexpr std::size_t spline_lags = 3;
            const auto up_to = [](std::size_t lag) { return (lead + lag + 4) / 4 * 4; };
            own_lags = std::max(up_to(static_cast<std::size_t>(own_s * fs_hz)), window);
            neighbour_lags = up_to(
                static_cast<std::size_t>(velocity.delay_at(velocity.min_cv_m_s)) + spline_lags);
            echo = static_cast<std::size_t>(echo_s * fs_hz) + 1;
        }

        constexpr std::size_t phases() const noexcept { return fs_hz >= halving_fs_hz ? 1 : 2; }
        constexpr std::size_t past() const noexcept {
            return std::max(neighbour_lags, (echo + lead + 3) / 4 * 4);
        }
        constexpr std::size_t sums_of_row() const noexcept {
            return echo_lags + own_lags + 2 * neighbour_lags + (farthest - 1) * window;
        }
        /// In floats, with `spare` more behind each row's block.
        constexpr std::size_t memory_size(std::size_t spare) const noexcept {
            return rows * (past() + block + spare + sums_of_row());
        }
    };

    /// The mean over the epoch of earlier[t - lag] * later[t], for the lags from `first` to `last`.
    struct Correlation {
        const float* at_last = nullptr;  ///< The longest lag comes first in memory.
        Lag first = 0, last = -1;
        float scale = 0;

        float operator[](Lag lag) const noexcept { return scale * at_last[last - lag]; }
    };

    /// `memory` holds shape.memory_size(spare) floats, and is borrowed.
    void init(const Shape& shape, std::size_t spare, Span<float> memory) noexcept;

    const Shape& shape() const noexcept { return shape_; }

    /// Where a row's next block is to be written.
    float* block_of(std::size_t row) const noexcept { return samples_[row]; }

    /// Adds `count` samples of some rows, which then become their past. `left` more samples
    /// follow in this epoch. Its ends are tapered, since a cut through a wave shifts the apex.
    void add(Bits rows, std::size_t count, std::size_t left) noexcept;

    /// Starts the sums afresh.
    void clear() noexcept;

    /// Drops a row's past. Only beside `clear`.
    void forget(std::size_t row) noexcept;

    /// Places the windows for a delay between neighbours, in samples. Bit n of `up` says that
    /// potentials travel from row n to row n + 1; of `down`, the reverse. Only beside `clear`,
    /// unless it is the first call.
    void aim(float delay, Bits up, Bits down) noexcept;

    /// The number of samples that this epoch's sums are worth.
    float samples() const noexcept { return 2 * weight_ / static_cast<float>(shape_.phases()); }

    /// For rows at most `farthest` apart. It has no lags if no window was aimed that way.
    Correlation between(std::size_t earlier, std::size_t later) const noexcept;

    /// A row with itself, at `echo_lags` long lags. Only even rows have them: one of any pair.
    Correlation echo(std::size_t row) const noexcept;

    /// A row's mean square.
    float power(std::size_t row) const noexcept { return between(row, row)[0]; }

private:
    void next_taper(std::size_t phase, std::size_t count, std::size_t left, float* taper) noexcept;
    /// A row's sums: its echo, itself, the row below, the row above, then these, farthest first.
    float* window_of(std::size_t lower_row, std::size_t distance) const noexcept {
        return sums_.row(lower_row).end() - (distance - 1) * window;
    }

    Shape shape_;
    Rows<float> samples_;
    Rows<float> sums_;
    float weight_ = 0;         ///< The sum of the taper over the terms.
    float weight_at_aim_ = 0;  ///< What of it the windows have missed.
    Bits up_ = 0, down_ = 0;
    std::size_t reach_ = 1;  ///< The farthest distance whose window fits the past.
    std::size_t last_lags_[farthest + 1] = {};  ///< Of each distance's window.
};

}  // namespace myoarray::detail
