#include "app/outbox.hpp"

#include "boards/board.hpp"

namespace outbox {
namespace {

using packets::Kind;

constexpr std::size_t heading_bytes = 13;  // of a packet of samples, at most
constexpr float bits_per_byte = 10;        // with the start bit and the stop bit

packets::Sender sender;
packets::Payload samples;
Samples wanted = Samples::none;

std::size_t adcs_sent() noexcept { return wanted == Samples::every_adc ? settings::adcs : 1; }

}  // namespace

void send(Kind kind, const packets::Payload& payload) noexcept {
    sender.send(kind, payload);
    board::start_sending();
}

void want(Samples which) noexcept {
    // All the samples of eight channels go in the kind of packet that every host reads.
    which = which == Samples::every_adc && settings::channels == 8 ? Samples::first_adc : which;
    if (which != wanted) {
        flush_samples();
        wanted = which;
    }
}

bool samples_fit(float fs_hz) noexcept {
    const std::size_t bytes = adcs_sent() * sizeof(ads129x::Frame);
    const std::size_t count = (packets::Payload::capacity - heading_bytes) / bytes;
    const auto packet = static_cast<float>(count * bytes + heading_bytes + packets::overhead_bytes);
    return wanted == Samples::none || fs_hz / static_cast<float>(count) * packet * bits_per_byte <
                                          static_cast<float>(settings::baud);
}

void forward(const acquisition::Conversion& conversion, float fs_hz, float uv_per_count) noexcept {
    if (wanted == Samples::none) {
        return;
    }
    if (samples.bytes().empty()) {
        samples.add(conversion.number, fs_hz, uv_per_count);
        if (wanted == Samples::every_adc) {
            samples.add(std::uint8_t{settings::channels});
        }
    }
    for (std::size_t adc = 0; adc < adcs_sent(); ++adc) {
        ads129x::Frame frame = conversion.frames[adc];
        frame.clear_unwatched_flags(adc == 0);
        samples.add(frame);
    }
    if (samples.room() < adcs_sent() * sizeof(ads129x::Frame)) {
        flush_samples();
    }
}

void flush_samples() noexcept {
    if (!samples.bytes().empty()) {
        send(wanted == Samples::every_adc ? Kind::cascade_samples : Kind::samples, samples);
        samples.clear();
    }
}

}  // namespace outbox

packets::Bytes app::next_to_send() noexcept { return outbox::sender.next_to_send(); }
