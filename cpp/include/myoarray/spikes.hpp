#pragma once

#include <cstddef>
#include <cstdint>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// Weighted instants in a signal that is stored frame by frame, (samples, channels).
/// A window is a run of whole frames, and so is contiguous.
struct Spikes {
    Span<const std::int64_t> starts;  ///< The first frame of each window.
    Span<const float> weights;        ///< One for each start. Starts with weight 0 are ignored.
};

/// total = sum_k weights[k] * (the window of total.size() values at frame starts[k]).
/// Status::bad_argument if a window leaves the signal.
[[nodiscard]] Status sum_windows(Span<const float> signal, std::size_t channels, Spikes spikes,
                                 Span<float> total) noexcept;

/// The transpose of sum_windows: adds weights[k] * window to the signal at frame starts[k].
[[nodiscard]] Status add_windows(Span<float> signal, std::size_t channels, Spikes spikes,
                                 Span<const float> window) noexcept;

/// Finds the samples above `floor` that are the largest within `distance` on either side (the first
/// of equals), in order. The first and last samples are no peaks.
///
/// Returns how many were written to `peaks`; source.size() / (distance + 1) + 1 is room for all.
std::size_t find_peaks(Span<const float> source, float floor, std::size_t distance,
                       Span<std::int64_t> peaks) noexcept;

/// The most pairs (a[i], b[j]) whose lags b[j] - a[i] lie within `width` neighbouring values.
///
/// a, b  Rising, and not negative.
/// lags  Workspace of odd length: lags up to half of it, either way, are looked at.
std::size_t count_coincidences(Span<const std::int64_t> a, Span<const std::int64_t> b,
                               std::size_t width, Span<std::size_t> lags) noexcept;

}  // namespace myoarray
