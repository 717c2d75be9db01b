#include "app/measurement.hpp"

#include <algorithm>
#include <limits>

#include "app/outbox.hpp"
#include "app/units.hpp"
#include "app/velocity.hpp"

namespace measurement {
namespace {

using ads129x::channels_per_adc;
using ads129x::Frame;
using units::block_samples;

/// The analyses bridge a few samples that were lost, but none that were wrong.
constexpr float lost = std::numeric_limits<float>::quiet_NaN();
constexpr float wrong = std::numeric_limits<float>::infinity();

// The analyses cost less in blocks. An epoch does not wait for its block to fill.
float block_uv[settings::channels][block_samples];
std::size_t filled = 0, given_to_velocity = 0, next_stop = 0;

Counts counted;
float fs_hz = 0, scale_uv = 0;
std::uint8_t distrusted[settings::adcs];

void plan_next_stop() noexcept {
    given_to_velocity = filled;
    next_stop = std::min(block_samples, filled + velocity::samples_to_end_of_epoch());
}

[[gnu::noinline]] void analyse() noexcept {
    velocity::push({&block_uv[0][given_to_velocity], settings::channels, filled - given_to_velocity,
                    block_samples});
    if (filled == block_samples) {
        units::push(&block_uv[0][0], fs_hz);
        filled = 0;
    }
    plan_next_stop();
}

void advance() noexcept {
    ++counted.samples;
    if (++filled == next_stop) {
        analyse();
    }
}

void advance_without_sample() noexcept {
    for (float* row : block_uv) {
        row[filled] = lost;
    }
    advance();
}

void decode(const Frame& frame, std::size_t first_channel, unsigned unusable) noexcept {
    const std::size_t wired = std::min(settings::channels - first_channel, channels_per_adc);
    const float scale = scale_uv / 256;
    float* column = &block_uv[0][0] + first_channel * block_samples + filled;
    std::uint32_t large = 0;  // its top bit is set if any count is past half of the range
#pragma GCC unroll 8
    for (std::size_t channel = 0; channel < wired; ++channel) {
        const std::uint32_t word = frame.left_aligned(channel);
        large |= word + (1U << 30);
        column[channel * block_samples] =
            static_cast<float>(static_cast<std::int32_t>(word)) * scale;
    }
    if ((large >> 31 | unusable) == 0) {
        return;
    }
    for (std::size_t channel = 0; channel < wired; ++channel) {
        if ((unusable >> channel & 1) != 0 || Frame::clipped(frame.count(channel))) {
            column[channel * block_samples] = wrong;
        }
    }
}

}  // namespace

void start(float clock_fs_hz, float uv_per_count, std::uint64_t left_out) noexcept {
    fs_hz = clock_fs_hz;
    scale_uv = uv_per_count;
    for (std::size_t adc = 0; adc < settings::adcs; ++adc) {
        distrusted[adc] = static_cast<std::uint8_t>(left_out >> adc * channels_per_adc);
    }
    counted.samples = counted.bad_in_a_row = 0;
    filled = 0;
    plan_next_stop();
}

const Counts& counts() noexcept { return counted; }

const Counts& take(const acquisition::Conversion& conversion) noexcept {
    while (counted.samples != conversion.number) {
        outbox::flush_samples();
        ++counted.overruns;
        advance_without_sample();
    }
    outbox::forward(conversion, fs_hz, scale_uv);
    if (!conversion.in_step()) {
        ++counted.bad_frames;
        ++counted.bad_in_a_row;
        advance_without_sample();
        return counted;
    }
    counted.bad_in_a_row = 0;
    const unsigned without_reference = conversion.frames[0].reference_off() ? 0xFF : 0;
    for (std::size_t adc = 0; adc < settings::adcs; ++adc) {
        const Frame& frame = conversion.frames[adc];
        decode(frame, adc * channels_per_adc,
               without_reference | frame.leads_off() | distrusted[adc]);
    }
    advance();
    return counted;
}

}  // namespace measurement
