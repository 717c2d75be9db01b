#include "app/velocity.hpp"

#include <algorithm>
#include <iterator>

#include "app/outbox.hpp"
#include "myoarray/stream.hpp"

namespace velocity {
namespace {

using myoarray::VelocityStream;

constexpr myoarray::StreamSettings for_stream(const Setup& setup) noexcept {
    return {setup.channels,
            setup.fs_hz,
            setup.ied_mm,
            setup.epoch_s,
            static_cast<float>(setup.mains_hz),
            setup.lines};
}
static_assert(for_stream({}).usable(), "myoarray/stream.hpp gives the range of each setting");

/// Enough for every rate, at any spacing up to the widest that the build allows for.
constexpr std::size_t memory_floats = [] {
    std::size_t most = VelocityStream::memory_size(for_stream({}));
    Setup setup;
    setup.ied_mm = std::max(settings::ied_mm, settings::widest_ied_mm);
    for (const unsigned rate_hz : ads129x::rates_hz) {
        setup.fs_hz = static_cast<float>(rate_hz) * Setup::clock_ratio;
        most = std::max(most, VelocityStream::memory_size(for_stream(setup)));
    }
    return most;
}();

VelocityStream stream;
float memory[memory_floats];
std::size_t first_channel = 0, channels = 0;
std::uint32_t epoch_samples = 0;
std::size_t samples_left = 0;
float epochs_fs_hz = 0;

// Out of line, to keep its payload off the stack while the stream works.
[[gnu::noinline]] void send(const myoarray::StreamEpoch& epoch) noexcept {
    const std::uint64_t used = std::uint64_t{epoch.used_channels} << first_channel;
    const std::uint64_t faulty = std::uint64_t{epoch.faulty_channels} << first_channel;
    packets::Payload payload;
    payload.add(epoch.index, epoch_samples, epochs_fs_hz, epoch.cv_m_s, epoch.se_m_s, epoch.rms_uv,
                epoch.mean_frequency_hz, epoch.correlation, static_cast<std::uint32_t>(used),
                static_cast<std::uint32_t>(faulty), static_cast<std::uint8_t>(epoch.status),
                static_cast<std::int8_t>(epoch.direction), used, faulty, epoch.mains_hz,
                static_cast<std::uint32_t>(epoch.bridged));
    outbox::send(packets::Kind::epoch, payload);
}

}  // namespace

Refusal check(const Setup& setup) noexcept {
    if (!for_stream(setup).usable() ||
        std::size_t{setup.first_channel} + setup.channels > settings::channels) {
        return Refusal::out_of_range;
    }
    const bool fits = VelocityStream::memory_size(for_stream(setup)) <= std::size(memory);
    return fits ? Refusal::none : Refusal::memory;
}

void start(const Setup& setup, float clock_fs_hz) noexcept {
    static_cast<void>(stream.init(for_stream(setup), memory));
    first_channel = setup.first_channel;
    channels = setup.channels;
    samples_left = for_stream(setup).epoch_samples();
    epoch_samples = static_cast<std::uint32_t>(samples_left);
    epochs_fs_hz = clock_fs_hz;
    correct_rate(clock_fs_hz);
}

void correct_rate(float true_fs_hz) noexcept {
    static_cast<void>(stream.correct_rate(true_fs_hz));  // it refuses what no sound clock gives
}

std::size_t samples_to_end_of_epoch() noexcept { return samples_left; }

void push(myoarray::Rows<const float> block_uv) noexcept {
    myoarray::StreamEpoch epoch;
    static_cast<void>(stream.push(
        {block_uv[first_channel], channels, block_uv.length, block_uv.stride}, {&epoch, 1}));
    samples_left -= block_uv.length;
    if (samples_left == 0) {
        samples_left = epoch_samples;
        send(epoch);
    }
}

}  // namespace velocity
