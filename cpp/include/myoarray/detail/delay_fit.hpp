#pragma once

// The most likely delay in one epoch of a stream, from its correlations.

#include "myoarray/detail/bits.hpp"
#include "myoarray/detail/lag_sums.hpp"
#include "myoarray/likelihood.hpp"
#include "myoarray/span.hpp"

namespace myoarray::detail {

/// The likelihood of a delay is the sum of all pairs' correlations at its multiples.
///
/// up, down  Bit n: rows n and n + 1 belong to one run, which travels that way.
/// start     A rough delay between neighbours, in samples, without its sign.
/// noise     The autocorrelation of filtered white noise, from lag 0.
DelayFit fit_delay(const LagSums& sums, Bits up, Bits down, float start,
                   Span<const float> noise) noexcept;

}  // namespace myoarray::detail
