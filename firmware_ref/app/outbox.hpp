#pragma once

// What goes to the host: any packet, and the raw samples if they were asked for.

#include <cstdint>

#include "app/acquisition.hpp"
#include "app/link.hpp"

namespace outbox {

/// Never waits.
void send(packets::Kind kind, const packets::Payload& payload) noexcept;

enum class Samples : std::uint8_t { none, first_adc, every_adc };

void want(Samples which) noexcept;
/// False if the samples that are wanted are more than the UART carries.
bool samples_fit(float fs_hz) noexcept;

/// Adds a conversion to the packet of samples, if any are wanted.
void forward(const acquisition::Conversion& conversion, float fs_hz, float uv_per_count) noexcept;
/// Sends that packet now. The conversions in one packet follow each other without a gap.
void flush_samples() noexcept;

}  // namespace outbox
