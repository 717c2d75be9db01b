#pragma once

// Which stretches of a line of channels see potentials travel, epoch after epoch.

#include <cstddef>

#include "myoarray/detail/bits.hpp"
#include "myoarray/detail/lag_sums.hpp"
#include "myoarray/span.hpp"
#include "myoarray/velocity.hpp"

namespace myoarray::detail {

/// Neighbouring channels between which potentials travel one way, at one speed.
struct Run {
    std::size_t first = 0;
    std::size_t count = 0;
    float delay = 0;     ///< Between neighbours, in samples; negative towards the first channel.
    float evidence = 0;  ///< Grows with the run's length and with how alike its channels are.

    constexpr Bits mask() const noexcept { return bits_from(first, count); }
};

/// The runs that give an epoch's velocity together.
struct Runs {
    Bits up = 0, down = 0;  ///< Bit n: channels n and n + 1 are in a run that travels that way.
    float delay = 0;        ///< Of the best run; 0 if there is none.
    float spread = 0;       ///< The SD of their pairs' delays, as a share of that.

    constexpr Bits channels() const noexcept { return (up | down) | (up | down) << 1; }
};

/// Averages the cross-correlation of each pair of neighbours over about a second, so that the
/// choice of channels does not flicker. A pair that changes abruptly starts afresh.
class PropagationTracker {
public:
    /// In floats.
    static constexpr std::size_t memory_size(std::size_t channels,
                                             const VelocitySettings& settings) noexcept {
        return channels * (2 * settings.max_lag() + 1) + 3 * (channels - 1);
    }

    /// `memory` holds memory_size() floats, and is borrowed.
    void init(std::size_t channels, const VelocitySettings& settings, float epoch_s,
              Span<float> memory) noexcept;

    /// Takes the next epoch. Only the `sound` rows count.
    void update(const LagSums& sums, Bits sound) noexcept;

    /// Once after each `update`. To the best run it adds those in other lines, or beyond a faulty
    /// electrode or the innervation zone, that are about as good and agree.
    Runs choose() noexcept;

    /// Bit n: potentials were last seen to travel from channel n to n + 1, or the reverse.
    Bits up() const noexcept { return up_; }
    Bits down() const noexcept { return down_; }

private:
    void remember(std::size_t pair) noexcept;
    void measure(std::size_t pair) noexcept;
    void find_zone() noexcept;
    Run take_best_run() noexcept;
    Run trimmed(Run run) const noexcept;
    Run run_between(std::size_t first_pair, std::size_t end_pair) const noexcept;

    VelocitySettings settings_;
    float least_weight_ = 0;  ///< Of a new epoch in an average.
    Span<float> latest_;
    Rows<float> averages_;
    Span<float> epochs_;     ///< In each pair's average.
    Span<float> delays_;     ///< Zero where a pair sees no propagation.
    Span<float> strengths_;  ///< The correlation at that delay.
    Bits at_once_ = 0;       ///< The pairs whose channels potentials reach together.
    Bits at_zone_ = 0;       ///< The channels that straddle an innervation zone.
    Bits taken_ = 0;         ///< Channels that no further run may have.
    Bits used_ = 0;          ///< The pairs of the last choice.
    Bits up_ = 0, down_ = 0;
};

}  // namespace myoarray::detail
