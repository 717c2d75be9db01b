#pragma once

// Fetches each conversion of the ADCs in the background, and numbers it by the time of its
// data-ready edge, so that one that is missed leaves a gap however it came to be missed.

#include <array>
#include <cstdint>

#include "app/ads129x.hpp"
#include "app/ring.hpp"
#include "app/settings.hpp"

namespace acquisition {

struct Conversion {
    std::uint32_t number;  ///< From 0 at `start`.
    std::array<ads129x::Frame, settings::adcs> frames;

    bool in_step() const noexcept {
        bool all = true;
        for (const ads129x::Frame& frame : frames) {
            all = all && frame.in_step();
        }
        return all;
    }
};

/// It lasts through the longest step of the analyses: the end of an epoch, with many channels.
using Queue = Ring<Conversion, (settings::velocity_channels > 16 ? 64 : 32)>;
/// For the main loop to empty.
inline Queue queue;

/// Call once the ADCs convert, at about `fs_hz`.
void start(float fs_hz, std::uint32_t ticks_per_s) noexcept;
/// Returns with the queue empty, and the bus free for commands.
void stop() noexcept;

/// Returns at once if a conversion is waiting, and else after the next interrupt.
void sleep_if_idle() noexcept;

/// The rate of the edges since the last call, or since the first edge, by the board's clock.
/// Zero if over a tenth of them were missing or out of time.
float measure_rate_hz() noexcept;

}  // namespace acquisition
