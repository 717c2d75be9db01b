#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// Differences along a line of electrodes. It keeps no history, so blocks may have any size.
///
/// Order 1: s[i] = m[i] - m[i + 1].  Order 2: d[i] = s[i] - s[i + 1].
class SpatialDifference {
public:
    /// `order` is 1 or 2, and below `channels`.
    [[nodiscard]] Status init(std::size_t channels, std::size_t order) noexcept;

    std::size_t outputs() const noexcept { return channels_ - order_; }

    /// Whole frames: in[frame * channels + i] to out[frame * outputs() + i].
    /// `out` may begin where `in` does.
    [[nodiscard]] Status process(Span<const float> in, Span<float> out) const noexcept;

    /// One row for each channel. `out` may be the first rows of `in`.
    [[nodiscard]] Status process_rows(Rows<const float> in, Rows<float> out) const noexcept;

private:
    std::size_t channels_ = 0;
    std::size_t order_ = 0;
};

}  // namespace myoarray
