#pragma once

// The core's velocity stream, in memory of a fixed size, with its epochs sent as packets.

#include <cstddef>

#include "app/setup.hpp"
#include "myoarray/span.hpp"

namespace velocity {

Refusal check(const Setup& setup) noexcept;

/// Starts at epoch 0 with a setup that passed `check`. Epochs are timed by `clock_fs_hz`.
void start(const Setup& setup, float clock_fs_hz) noexcept;

/// Scales velocities and frequencies from now on to the rate that the ADC really has.
void correct_rate(float true_fs_hz) noexcept;

std::size_t samples_to_end_of_epoch() noexcept;

/// Takes the samples of all the device's channels, no further than to the end of the epoch.
void push(myoarray::Rows<const float> block_uv) noexcept;

}  // namespace velocity
