#include "app/self_test.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "app/acquisition.hpp"

namespace self_test {
namespace {

using ads129x::channels_per_adc;
using ads129x::Input;
using ads129x::State;

/// The test signal is typically good to 2 %, with no limit given. A wrong gain is 25 % off or more.
constexpr float most_signal_error = 0.15F;
/// The ADC's oscillator is good to 2.5 %, and a processor's own to about 4 %.
constexpr float most_rate_error = 0.04F, most_rate_error_without_crystal = 0.08F;
constexpr std::uint32_t settling_samples = 8;  // the filter takes three
constexpr std::uint32_t noise_samples = 64;    // which give the RMS to 9 %
constexpr std::uint32_t silences_per_s = 10;   // a tenth of a second is a hundred periods or more

/// Noise that would rival weak EMG. The converter's own share shrinks with the gain.
float most_noise_uv(unsigned gain) noexcept { return 5 + 40 / static_cast<float>(gain); }

/// The standard deviation of a channel, by Welford's update, which an offset does not disturb.
/// Over a whole period of a square wave it is the amplitude, wherever the period begins.
struct Spread {
    float mean = 0, squares = 0, count = 0;

    void add(float value) noexcept {
        const float step = value - mean;
        mean += step / ++count;
        squares += step * (value - mean);
    }

    float deviation() const noexcept { return std::sqrt(squares / count); }
};

using Spreads = std::array<Spread, settings::channels>;

State collect(std::uint32_t samples, std::uint32_t ticks_per_s, Spreads& spreads) noexcept {
    std::uint32_t heard_at = board::ticks();
    std::uint32_t garbled = 0;
    for (std::uint32_t taken = 0; taken < settling_samples + samples;) {
        board::feed_watchdog();
        acquisition::sleep_if_idle();
        if (acquisition::queue.size() == 0) {
            if (board::ticks() - heard_at > ticks_per_s / silences_per_s) {
                return State::no_data_ready;
            }
            continue;
        }
        heard_at = board::ticks();
        const acquisition::Conversion& conversion = acquisition::queue.front();
        if (!conversion.in_step()) {
            if (++garbled > samples / 16) {
                return State::garbled;
            }
        } else if (taken++ >= settling_samples) {
            for (std::size_t channel = 0; channel < spreads.size(); ++channel) {
                const ads129x::Frame& frame = conversion.frames[channel / channels_per_adc];
                spreads[channel].add(static_cast<float>(frame.count(channel % channels_per_adc)));
            }
        }
        acquisition::queue.pop();
    }
    return State::running;
}

}  // namespace

Result run(const ads129x::Cascade& adcs, const Setup& setup, const board::Facts& facts) noexcept {
    Result result;
    Spreads spreads;
    const auto measure = [&](Input input, std::uint32_t samples) {
        spreads = {};
        result.state = adcs.start(setup.adc_rate_hz(), setup.gain, input);
        if (result.state == State::running) {
            acquisition::start(setup.fs_hz, facts.ticks_per_s);
            result.state = collect(samples, facts.ticks_per_s, spreads);
            result.fs_hz = acquisition::measure_rate_hz();
            acquisition::stop();
            if (result.state == State::no_data_ready && result.fs_hz > 0) {
                result.state = State::wrong_rate;  // edges came, faster than frames can be read
            }
        }
        adcs.stop();
        return result.state == State::running;
    };
    const float uv_per_count = adcs.uv_per_count(setup.gain);

    if (!measure(Input::shorted, noise_samples)) {
        return result;
    }
    for (std::size_t channel = 0; channel < spreads.size(); ++channel) {
        const float noise_uv = spreads[channel].deviation() * uv_per_count;
        result.noise_uv = std::max(result.noise_uv, noise_uv);
        result.noisy |= std::uint64_t{noise_uv > most_noise_uv(setup.gain)} << channel;
    }

    if (!measure(Input::test_signal, ads129x::test_period_samples(setup.adc_rate_hz()))) {
        return result;
    }
    for (std::size_t channel = 0; channel < spreads.size(); ++channel) {
        const float amplitude_uv = spreads[channel].deviation() * uv_per_count;
        const float error = std::fabs(amplitude_uv / adcs.test_amplitude_uv() - 1);
        result.signal_error = std::max(result.signal_error, error);
        result.wrong_signal |= std::uint64_t{error > most_signal_error} << channel;
    }
    if (std::fabs(result.fs_hz / setup.fs_hz - 1) >
        (facts.crystal ? most_rate_error : most_rate_error_without_crystal)) {
        result.state = State::wrong_rate;
    }
    return result;
}

}  // namespace self_test
