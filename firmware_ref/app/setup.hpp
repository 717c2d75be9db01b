#pragma once

// The settings that a host can change while the device runs.

#include <cstdint>

#include "app/ads129x.hpp"
#include "app/settings.hpp"

/// The answer to a command. The values are part of the packet format.
enum class Refusal : std::uint8_t {
    none = 0,
    unknown_command = 1,
    rate = 2,
    gain = 3,
    out_of_range = 4,
    memory = 5,
    no_decoder = 6,
    calibration_damaged = 7,
    calibration_foreign = 8,
};

struct Setup {
    /// The ADC's clock over 2.048 MHz. A build for 2048 Hz says that the board supplies 2.097 MHz.
    static constexpr float clock_ratio =
        settings::fs_hz / static_cast<float>(ads129x::nearest_rate_hz(settings::fs_hz));

    float fs_hz = settings::fs_hz;  ///< Nominal.
    float ied_mm = settings::ied_mm;
    float epoch_s = settings::epoch_s;
    std::uint8_t mains_hz = settings::mains_hz;
    std::uint8_t gain = settings::gain;
    // The electrodes that give the velocity.
    std::uint8_t first_channel = 0;
    std::uint8_t channels = settings::velocity_channels;
    std::uint8_t lines = settings::lines;

    /// The rate as the data sheets name it.
    constexpr unsigned adc_rate_hz() const noexcept {
        return ads129x::nearest_rate_hz(fs_hz / clock_ratio);
    }

    /// Calls `visit` with each field, in the order that they have in packets.
    template <class Visit>
    void each_field(const Visit& visit) noexcept {
        [&visit](auto&... fields) { (visit(fields), ...); }(fs_hz, ied_mm, epoch_s, mains_hz, gain,
                                                            first_channel, channels, lines);
    }
};
