#pragma once

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// Correlation without padding: r[k] = sum_n x[n] * y[n + k], for k < r.size().
///
/// y  At least x.size() + r.size() - 1 values, any alignment.
/// r  Overwritten; must not overlap x or y.
[[nodiscard]] Status sliding_dot(Span<const float> x, Span<const float> y, Span<float> r) noexcept;

/// Cross-correlation: r[max_lag + k] = sum_n x[n] * y[n + k], |k| <= max_lag.
/// A peak at positive k means that y trails x. Samples outside the inputs are zero.
///
/// x, y  Equal lengths, any alignment.
/// r     2 * max_lag + 1 values, overwritten; must not overlap x or y.
[[nodiscard]] Status cross_correlate(Span<const float> x, Span<const float> y, std::size_t max_lag,
                                     Span<float> r) noexcept;

/// Cross-correlation over any range of lags: r[k] = sum_n x[n] * y[n + first_lag + k].
/// Otherwise as `cross_correlate`.
[[nodiscard]] Status correlate_lags(Span<const float> x, Span<const float> y,
                                    std::ptrdiff_t first_lag, Span<float> r) noexcept;

struct Peak {
    float position = 0;    ///< In elements from the first, with a fraction.
    float height = 0;      ///< Of the parabola's apex.
    bool at_edge = false;  ///< The largest value is the first or last: no parabola was fitted.
};

/// The apex of the parabola through the largest value and its two neighbours.
Peak parabolic_peak(Span<const float> values) noexcept;

}  // namespace myoarray
