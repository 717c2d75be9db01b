#pragma once

// Driver for the ADS1298, ADS1298R and ADS1299: eight electrodes against one reference.

#include <array>
#include <cstddef>
#include <cstdint>

namespace ads129x {

inline constexpr std::size_t channels = 8;

/// One conversion as it leaves the chip: three bytes of status, then three for each channel.
using Frame = std::array<std::uint8_t, 3 + 3 * channels>;

/// The values are part of the packet format.
enum class State : std::uint8_t { running = 0, not_found = 1, unsupported = 2, not_accepted = 3 };

struct Setup {
    State state = State::not_found;
    float uv_per_count = 0;
};

/// Of the rates that both chips reach with a 2.048 MHz clock, and that are fast enough for EMG.
constexpr unsigned nearest_rate_hz(float fs_hz) noexcept {
    return fs_hz < 1414 ? 1000 : fs_hz < 2828 ? 2000 : fs_hz < 5657 ? 4000 : 8000;
}

/// Identifies and resets the chip, sets it up, reads the settings back and starts conversions.
/// Takes a third of a second. The data-ready interrupt must be off.
Setup start(unsigned rate_hz, unsigned gain) noexcept;

/// Call once after each data-ready edge.
void read(Frame& frame) noexcept;

struct Sample {
    std::array<std::int32_t, channels> counts;
    std::uint8_t lead_off;  ///< Bit n is channel n. All are set if the reference is off.
    std::uint8_t clipped;   ///< Bit n is channel n.
};

/// False if the status word is out of place, as it is after a lost or extra clock pulse.
[[nodiscard]] bool decode(const Frame& frame, Sample& sample) noexcept;

}  // namespace ads129x
