// The data-ready interrupt queues the ADC's frames. The main loop decodes them, feeds the
// velocity stream, queues packets for the UART, and sleeps.

#include <cstdint>
#include <limits>

#include "app/ads129x.hpp"
#include "app/link.hpp"
#include "app/ring.hpp"
#include "app/settings.hpp"
#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"
#include "myoarray/stream.hpp"

namespace app {
namespace {

using ads129x::channels;

constexpr myoarray::StreamSettings stream_settings{channels, settings::fs_hz, settings::ied_mm,
                                                   settings::epoch_s, settings::mains_hz};
static_assert(stream_settings.usable(), "myoarray/stream.hpp gives the range of each setting");

constexpr unsigned adc_rate_hz = ads129x::nearest_rate_hz(settings::fs_hz);
constexpr auto frames_per_status = static_cast<std::uint32_t>(settings::fs_hz);
constexpr std::size_t frames_per_block = 8;  ///< The stream costs less in blocks.
constexpr std::size_t frames_per_packet = 8;
/// After this many bad frames in a row the watchdog is left to restart everything.
constexpr std::uint32_t most_bad_frames = 16;
constexpr float missing = std::numeric_limits<float>::quiet_NaN();

struct NumberedFrame {
    std::uint32_t number;
    ads129x::Frame frame;
};

// Shared with the interrupts.
Ring<NumberedFrame, adc_rate_hz * 32 / 1000> frames;  // 32 ms: what the end of an epoch may take
std::uint32_t conversions = 0;
packets::Sender sender;
packets::Receiver receiver;

// The main loop's own.
myoarray::VelocityStream stream;
float stream_memory[myoarray::VelocityStream::memory_size(stream_settings)];
float block_memory[channels * frames_per_block];
constexpr myoarray::Rows<float> block_uv{block_memory, channels, frames_per_block,
                                         frames_per_block};
std::size_t frames_in_block = 0;
ads129x::Setup adc;
std::uint32_t next_number = 0;
std::uint32_t overruns = 0;
std::uint32_t bad_frames = 0;
std::uint32_t bad_in_a_row = 0;
packets::Payload samples;
std::size_t frames_in_packet = 0;

void send(packets::Kind kind, const packets::Payload& payload) noexcept {
    sender.send(kind, payload);
    board::start_sending();
}

// Out of line, to keep their payloads off the stack while an epoch is worked out.
[[gnu::noinline]] void send_status() noexcept {
    packets::Payload payload;
    payload.add(settings::fs_hz, settings::ied_mm, overruns, bad_frames, adc.state);
    send(packets::Kind::status, payload);
}

[[gnu::noinline]] void send_epoch(const myoarray::StreamEpoch& epoch) noexcept {
    packets::Payload payload;
    payload.add(epoch.index, static_cast<std::uint32_t>(stream_settings.epoch_samples()),
                settings::fs_hz, epoch.cv_m_s, epoch.se_m_s, epoch.rms_uv, epoch.mean_frequency_hz,
                epoch.correlation, static_cast<std::uint32_t>(epoch.used_channels),
                static_cast<std::uint32_t>(epoch.faulty_channels),
                static_cast<std::uint8_t>(epoch.status), static_cast<std::int8_t>(epoch.direction));
    send(packets::Kind::epoch, payload);
}

void flush_samples() noexcept {
    if (frames_in_packet > 0) {
        send(packets::Kind::samples, samples);
        frames_in_packet = 0;
    }
}

void forward(const NumberedFrame& entry) noexcept {
    if (frames_in_packet == 0) {
        samples.clear();
        samples.add(entry.number, settings::fs_hz, adc.uv_per_count);
    }
    samples.add(entry.frame);
    if (++frames_in_packet == frames_per_packet) {
        flush_samples();
    }
}

/// Moves the clock on by the sample that stands in column `frames_in_block`.
void advance() noexcept {
    const bool ends_epoch = stream.epochs_due(++frames_in_block) == 1;
    if (ends_epoch || frames_in_block == frames_per_block) {
        myoarray::StreamEpoch epoch;
        static_cast<void>(
            stream.push({block_uv.data, channels, frames_in_block, block_uv.stride}, {&epoch, 1}));
        frames_in_block = 0;
        if (ends_epoch) {
            send_epoch(epoch);
        }
    }
    if (++next_number % frames_per_status == 0) {
        send_status();
    }
}

void advance_without_sample() noexcept {
    for (std::size_t channel = 0; channel < channels; ++channel) {
        block_uv[channel][frames_in_block] = missing;
    }
    advance();
}

void process(const NumberedFrame& entry) noexcept {
    while (next_number != entry.number) {
        flush_samples();
        ++overruns;
        advance_without_sample();
    }
    if (receiver.samples_wanted()) {
        forward(entry);
    } else {
        flush_samples();
    }

    ads129x::Sample sample;
    if (!ads129x::decode(entry.frame, sample)) {
        ++bad_frames;
        ++bad_in_a_row;
        advance_without_sample();
        return;
    }
    bad_in_a_row = 0;
    const unsigned unusable = sample.lead_off | sample.clipped;
    for (std::size_t channel = 0; channel < channels; ++channel) {
        const float value_uv = static_cast<float>(sample.counts[channel]) * adc.uv_per_count;
        block_uv[channel][frames_in_block] = (unusable >> channel & 1) != 0 ? missing : value_uv;
    }
    advance();
}

/// With interrupts held, no frame can slip in between the look at the queue and the sleep.
void sleep_if_idle() noexcept {
    const cpu::InterruptsHeld held;
    if (frames.size() == 0) {
        board::sleep();
    }
}

}  // namespace

void on_data_ready() noexcept {
    if (frames.room() > 0) {  // else an overrun, which shows as a gap in the numbers
        NumberedFrame& entry = frames.vacant();
        entry.number = conversions;
        ads129x::read(entry.frame);
        frames.publish();
    }
    ++conversions;
}

void on_byte_received(std::uint8_t byte) noexcept { receiver.receive(byte); }

bool next_byte_to_send(std::uint8_t& byte) noexcept { return sender.next_byte(byte); }

void run() noexcept {
    board::init();
    static_cast<void>(stream.init(stream_settings, stream_memory));  // checked at compile time
    do {
        adc = ads129x::start(adc_rate_hz, settings::gain);
        send_status();
    } while (adc.state != ads129x::State::running);
    board::enable_data_ready(true);

    // Only good frames feed the watchdog, so a silent or garbled ADC ends in a restart too.
    for (;;) {
        sleep_if_idle();
        while (frames.size() > 0) {
            process(frames.front());
            frames.pop();
            if (bad_in_a_row < most_bad_frames) {
                board::feed_watchdog();
            }
        }
    }
}

}  // namespace app
