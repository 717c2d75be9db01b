#pragma once

#include <cstddef>
#include <cstdint>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// A signal seen as a sum of known waveforms, each placed at the discharges of one unit, and
/// white noise of about unit variance.
///
/// A discharge at sample t with offset d (at most half a sample) adds the waveform at t - 1, t and
/// t + 1, with the weights of quadratic interpolation: d (d - 1) / 2, 1 - d^2, d (d + 1) / 2.
struct Superposition {
    static constexpr int phases_per_sample = 64;
    static constexpr int centre_phase = 1 + phases_per_sample / 2;

    std::size_t units = 0;
    std::size_t reach = 0;       ///< Waveforms further apart do not overlap. At least 2.
    std::size_t refractory = 0;  ///< A unit's discharges are more than this many samples apart.
    std::size_t rivalry = 0;     ///< How far from a discharge to look for a better one. At least 1.

    /// (units, 2 * reach + 1, units): [u][reach + k][v] is the inner product of waveform u at
    /// sample 0 and waveform v at sample k.
    Span<const float> overlaps;

    /// (units): by how much a discharge must lower the squared error to be worth placing.
    Span<const float> penalties;

    /// (samples, units): the inner product of the residual with each waveform at each sample.
    Span<float> scores;

    /// (samples, units): 0 for no discharge, else centre_phase + d * phases_per_sample.
    Span<std::uint8_t> phases;

    /// (units), or empty: each unit's own refractory period, where that is the longer one.
    Span<const std::size_t> refractories{};
};

/// One sweep of local search on the squared error plus the penalties: discharges are added,
/// removed, moved and given to other units. Updates `scores` and `phases` together, except within
/// reach + 1 samples of either end, where discharges stay as they are.
///
/// changes  The number of discharges that were added, removed or replaced.
[[nodiscard]] Status resolve_superposition(const Superposition& model,
                                           std::size_t& changes) noexcept;

}  // namespace myoarray
