#pragma once

// Driver for one to eight ADS1298, ADS1298R or ADS1299 in cascade: electrodes against one
// reference, which is wired to every negative input.

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace ads129x {

inline constexpr std::size_t channels_per_adc = 8;
/// The rates that both chips reach with a 2.048 MHz clock, and that are fast enough for EMG.
inline constexpr unsigned rates_hz[] = {1000, 2000, 4000, 8000};

constexpr unsigned nearest_rate_hz(float fs_hz) noexcept {
    return fs_hz < 1414 ? 1000 : fs_hz < 2828 ? 2000 : fs_hz < 5657 ? 4000 : 8000;
}

/// The values of these two are part of the packet format.
enum class Chip : std::uint8_t { none = 0, ads1298 = 1, ads1299 = 2 };
enum class State : std::uint8_t {
    running = 0,
    not_found = 1,
    unsupported = 2,
    not_accepted = 3,
    no_data_ready = 4,
    garbled = 5,
    wrong_rate = 6,
    incomplete = 7,
};

/// The values are those of the chips' multiplexer.
enum class Input : std::uint8_t { electrodes = 0, shorted = 1, test_signal = 5 };

/// The test signal is a square wave, which lasts a whole number of samples at every rate.
constexpr unsigned test_period_samples(unsigned rate_hz) noexcept { return rate_hz / 125 * 64; }

class Cascade {
public:
    /// channels    The inputs that have an electrode, from the first on. The rest are switched off.
    /// bias_sense  The first ADC's channels whose common mode the bias electrode is to cancel.
    constexpr Cascade(std::size_t channels, std::uint8_t bias_sense) noexcept
        : channels_(channels), bias_sense_(bias_sense) {}

    /// Raises the pins, and waits for the capacitor on VCAP1, which a reset must not precede.
    void power_up(std::uint32_t wait_for_ms) const noexcept;

    /// Resets and identifies the chips, and starts their references. Takes up to 0.3 s.
    State reset() noexcept;

    /// Writes the settings, reads them back, and starts all chips on the same clock edge.
    State start(unsigned rate_hz, unsigned gain, Input input) const noexcept;

    /// No frame may be in transfer.
    void stop() const noexcept;

    // After `reset`:
    Chip chip() const noexcept { return chip_; }
    std::size_t found() const noexcept { return found_; }  ///< Up to the first that is missing.
    bool offers_gain(unsigned gain) const noexcept;
    float uv_per_count(unsigned gain) const noexcept;
    float test_amplitude_uv() const noexcept;

private:
    std::size_t adcs() const noexcept { return (channels_ - 1) / channels_per_adc + 1; }
    bool configure(std::size_t adc, int rate_code, int gain_code, Input input) const noexcept;

    std::size_t channels_;
    std::uint8_t bias_sense_;
    Chip chip_ = Chip::none;
    std::size_t found_ = 0;
};

/// One conversion as it leaves a chip: three bytes of status, then three for each channel.
struct Frame {
    static constexpr std::int32_t highest_count = 0x7FFFFF;

    std::array<std::uint8_t, 3 + 3 * channels_per_adc> bytes;

    /// False if the status word is out of place, as it is after a lost or extra clock pulse.
    bool in_step() const noexcept { return bytes[0] >> 4 == 0b1100; }

    /// Bit n is channel n. It has no meaning for a channel that is switched off.
    std::uint8_t leads_off() const noexcept {
        return static_cast<std::uint8_t>(bytes[0] << 4 | bytes[1] >> 4);
    }

    /// In the first ADC's frame. Its IN1N is the only negative input that is watched.
    bool reference_off() const noexcept { return (bytes[2] & 0x10) != 0; }

    /// The chip may set the flags of inputs that are not watched, and a host may believe them.
    void clear_unwatched_flags(bool first_adc) noexcept {
        bytes[1] &= 0xF0;
        bytes[2] &= first_adc ? 0x1F : 0x0F;
    }

    /// The count times 256, in two's complement. It takes one load, from the byte before.
    std::uint32_t left_aligned(std::size_t channel) const noexcept {
        std::uint32_t word = 0;
        std::memcpy(&word, &bytes[2 + 3 * channel], sizeof word);
        return __builtin_bswap32(word) << 8;
    }

    std::int32_t count(std::size_t channel) const noexcept {
        return static_cast<std::int32_t>(left_aligned(channel)) >> 8;
    }

    static constexpr bool clipped(std::int32_t count) noexcept {
        return count >= highest_count || count < -highest_count;
    }
};

}  // namespace ads129x
