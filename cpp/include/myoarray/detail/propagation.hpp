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

    /// The run with the most evidence among the channels that no call has taken since `update`.
    /// Its count is zero if there is none.
    Run take_best_run() noexcept;

    /// Bit n: potentials were last seen to travel from channel n to n + 1, or the reverse.
    Bits up() const noexcept { return up_; }
    Bits down() const noexcept { return down_; }

private:
    void remember(std::size_t pair) noexcept;
    void measure(std::size_t pair) noexcept;
    void find_zone() noexcept;
    Run trimmed(Run run) const noexcept;
    Run run_between(std::size_t first_pair, std::size_t end_pair) const noexcept;

    VelocitySettings settings_;
    float least_weight_ = 0;  ///< Of a new epoch in an average.
    Span<float> latest_;
    Rows<float> averages_;
    Span<float> epochs_;     ///< In each pair's average.
    Span<float> delays_;     ///< Zero where a pair sees no propagation.
    Span<float> strengths_;  ///< The correlation at that delay.
    Bits at_zone_ = 0;       ///< The channels that straddle an innervation zone.
    Bits taken_ = 0;
    Bits up_ = 0, down_ = 0;
};

/// Whether two delays could stem from one velocity, in either direction.
bool delays_alike(float a, float b) noexcept;

}  // namespace myoarray::detail
