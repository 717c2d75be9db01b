#pragma once

// Turns conversions into microvolts for the analyses. Every period of the ADC gives one sample,
// also one whose conversion was missed or garbled, so the clock stays right.

#include <cstdint>

#include "app/acquisition.hpp"

namespace measurement {

struct Counts {
    std::uint32_t samples = 0;  ///< Since `start`.
    std::uint32_t bad_in_a_row = 0;
    std::uint32_t overruns = 0;  ///< This and the next since the reset.
    std::uint32_t bad_frames = 0;
};

/// Call after `velocity::start`. `left_out` has a bit for each channel that is not to be trusted.
void start(float clock_fs_hz, float uv_per_count, std::uint64_t left_out) noexcept;

const Counts& counts() noexcept;
const Counts& take(const acquisition::Conversion& conversion) noexcept;

}  // namespace measurement
