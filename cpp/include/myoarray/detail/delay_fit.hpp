#pragma once

// The most likely delay in one epoch of a stream, from its correlations.

#include "myoarray/detail/lag_sums.hpp"
#include "myoarray/detail/propagation.hpp"
#include "myoarray/likelihood.hpp"
#include "myoarray/span.hpp"

namespace myoarray::detail {

/// The likelihood of a delay is the sum of all pairs' correlations at its multiples.
/// The standard error covers noise, and the bias that the runs show signs of. `noise` is the
/// autocorrelation of filtered white noise, from lag 0.
DelayFit fit_delay(const LagSums& sums, const Runs& runs, Span<const float> noise) noexcept;

}  // namespace myoarray::detail
