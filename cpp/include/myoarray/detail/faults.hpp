#pragma once

// What can go wrong with the samples of a stream: an electrode fails, or frames are lost.

#include <cstddef>
#include <cstdint>
#include <limits>

#include "myoarray/span.hpp"

namespace myoarray::detail {

/// Tells a saturated or flat electrode without knowing the amplifier's range: it rests on a
/// plateau that is the epoch's highest or lowest value.
class Contact {
public:
    /// Takes the next samples, and returns how many are not usable numbers. A plateau counts once
    /// it has had `least_plateau` samples after its first.
    std::size_t watch(Span<const float> samples_uv, std::uint32_t least_plateau) noexcept;

    /// Whether it was stuck in the epoch that ends now.
    bool end_epoch() noexcept;

private:
    /// No amplifier gives more; it also keeps all sums finite.
    static constexpr float largest_uv = 1e7F;

    bool look_at(float value, std::uint32_t least_plateau) noexcept;

    /// NaN at the start and after a fault: no step is known.
    float previous_ = std::numeric_limits<float>::quiet_NaN();
    float plateau_ = 0, tolerance_ = 0;
    float highest_ = -largest_uv, lowest_ = largest_uv;
    float middle_ = 0, reach_ = 0;  ///< Of the values that cannot start a plateau at an extreme.
    float highest_plateau_ = -2 * largest_uv, lowest_plateau_ = 2 * largest_uv;
    std::uint32_t plateau_length_ = 0;
};

/// Counts lost frames, those in which every electrode is NaN, and says whether lines may be drawn
/// over them.
class Gaps {
public:
    void init(float fs_hz, float epoch_s) noexcept;

    /// Takes the next frames, and returns how many are lost.
    std::size_t watch(Rows<const float> block_uv) noexcept;

    /// Whether this epoch's gaps are short and few enough.
    bool bridgeable() const noexcept { return harm_ <= most_harm_; }

    /// Returns the frames that were bridged in the epoch that ends now.
    std::uint32_t end_epoch() noexcept;

private:
    std::uint32_t longest_ = 0, length_ = 0;  ///< Of a gap; `length_` is of the one now open.
    std::uint32_t most_harm_ = 0, harm_ = 0;  ///< The sum of the gaps' squared lengths.
    std::uint32_t lost_ = 0;
};

/// Replaces each stretch of NaN by a straight line. One that reaches an end of `samples` holds the
/// value beside it; `before` is the sample before the first, or NaN.
void bridge_gaps(Span<float> samples, float before) noexcept;

}  // namespace myoarray::detail
