#include <algorithm>
#include <limits>

#include "check.hpp"
#include "myoarray/correlation.hpp"
#include "myoarray/stream.hpp"

using namespace myoarray;

namespace {

/// Smoothed noise that takes `delay` samples from one electrode to the next.
std::vector<float> travelling(std::size_t channels, std::size_t samples, std::size_t delay,
                              float fs_hz = 2000) {
    std::vector<float> source = check::noise(samples + channels * delay, 1);
    const float share = std::max(400 / fs_hz, 0.6F / static_cast<float>(delay + 1));
    for (int pass = 0; pass < 3; ++pass) {
        for (std::size_t n = 1; n < source.size(); ++n) {
            source[n] = source[n - 1] + share * (source[n] - source[n - 1]);
        }
    }
    std::vector<float> x(channels * samples);
    for (std::size_t c = 0; c < channels; ++c) {
        std::copy_n(&source[(channels - c) * delay], samples, &x[c * samples]);
    }
    return x;
}

/// The memory has exactly the stated size, and starts as NaN.
std::vector<StreamEpoch> run(const StreamSettings& settings, const std::vector<float>& x,
                             std::size_t block) {
    std::vector<float> memory(VelocityStream::memory_size(settings),
                              std::numeric_limits<float>::quiet_NaN());
    VelocityStream stream;
    CHECK(stream.init(settings, memory) == Status::ok);
    const std::size_t samples = x.size() / settings.channels;
    std::vector<StreamEpoch> epochs;
    for (std::size_t done = 0; done < samples; done += block) {
        const std::size_t count = std::min(block, samples - done);
        std::vector<StreamEpoch> due(stream.epochs_due(count));
        CHECK(stream.push({&x[done], settings.channels, count, samples}, due) == Status::ok);
        epochs.insert(epochs.end(), due.begin(), due.end());
    }
    return epochs;
}

}  // namespace

TEST(stream_finds_a_whole_delay_in_any_blocks_at_the_ends_of_its_ranges) {
    const std::pair<StreamSettings, std::size_t> cases[] = {{{8, 2000, 5, 0.25F, 0}, 2},
                                                            {{4, 1000, 5, 0.1F, 50}, 1},
                                                            {{64, 2048, 8, 0.3F, 60}, 4},
                                                            {{6, 3799, 25, 0.3F, 0}, 40},
                                                            {{8, 50000, 1, 0.1F, 0}, 12}};
    for (const auto& [settings, delay] : cases) {
        const auto x =
            travelling(settings.channels, 3 * settings.epoch_samples() + 7, delay, settings.fs_hz);
        const auto whole = run(settings, x, x.size());
        const double cv_m_s = 1e-3 * settings.ied_mm * settings.fs_hz / static_cast<double>(delay);
        CHECK(whole.size() == 3);
        for (const StreamEpoch& epoch : whole) {
            CHECK_NEAR(epoch.cv_m_s, cv_m_s, 0.03 * cv_m_s);
            CHECK(epoch.used_channels == ~std::uint64_t{0} >> (64 - settings.channels));
        }
        for (const std::size_t block : {1U, 37U}) {
            const auto pieces = run(settings, x, block);
            CHECK(std::equal(whole.begin(), whole.end(), pieces.begin(), pieces.end(),
                             [](const StreamEpoch& a, const StreamEpoch& b) {
                                 return a.cv_m_s == b.cv_m_s && a.rms_uv == b.rms_uv;
                             }));
        }
    }
}

TEST(stream_memory_is_small_and_does_not_grow_with_the_epoch) {
    constexpr std::size_t floats = VelocityStream::memory_size({8, 2000, 5, 0.1F});
    CHECK(VelocityStream::memory_size({8, 2000, 5, 10}) == floats);
    CHECK(sizeof(VelocityStream) + floats * sizeof(float) <= std::size_t{7} * 1024);
}

TEST(stream_starts_afresh_on_a_used_object) {
    const StreamSettings settings{8, 2000, 5}, other{12, 8000, 10, 0.1F, 60, 2};
    const auto x = travelling(12, 1000, 2);
    std::vector<float> memory(VelocityStream::memory_size(other));
    VelocityStream stream;
    StreamEpoch epochs[2];
    CHECK(stream.init(other, memory) == Status::ok);
    CHECK(stream.push({x.data(), 12, 907, 1000}, epochs) == Status::ok);
    CHECK(stream.init(settings, memory) == Status::ok);
    CHECK(stream.push({x.data(), 8, 1000, 1000}, epochs) == Status::ok);
    const auto fresh = run(settings, {x.begin(), x.begin() + 8000}, 1000);
    CHECK(epochs[0].cv_m_s == fresh[0].cv_m_s && epochs[1].se_m_s == fresh[1].se_m_s);
}

TEST(stream_is_not_disturbed_by_being_told_the_rate_that_it_has) {
    const StreamSettings settings{8, 2000, 5};
    for (const float hum : {0.02F, 0.03F, 0.05F, 0.08F}) {  // about the least that moves a notch
        auto x = travelling(8, 4000, 2);
        for (std::size_t at = 0; at < x.size(); ++at) {
            x[at] += at / 4000 % 2 == 0 ? hum * std::sin(0.16F * static_cast<float>(at % 4000)) : 0;
        }
        std::vector<float> memory(VelocityStream::memory_size(settings));
        VelocityStream stream;
        CHECK(stream.init(settings, memory) == Status::ok);
        for (const StreamEpoch& expected : run(settings, x, 500)) {
            StreamEpoch epoch;
            CHECK(stream.correct_rate(2000) == Status::ok);
            CHECK(stream.push({&x[std::size_t{500} * expected.index], 8, 500, 4000}, {&epoch, 1}) ==
                  Status::ok);
            CHECK(epoch.rms_uv == expected.rms_uv);
        }
    }
}

TEST(stream_refuses_what_it_cannot_hold) {
    const StreamSettings settings{8, 2000, 5};
    std::vector<float> memory(VelocityStream::memory_size(settings));
    const std::vector<float> x(4000);
    VelocityStream stream;
    CHECK(stream.push({x.data(), 0, 1, 1}, {}) == Status::bad_size);
    CHECK(stream.init({3, 2000, 5}, memory) == Status::bad_argument);
    CHECK(stream.init({8, NAN, 5}, memory) == Status::bad_argument);
    CHECK(stream.init(settings, {memory.data(), memory.size() - 1}) == Status::bad_size);
    CHECK(stream.init(settings, memory) == Status::ok);
    CHECK(stream.push({x.data(), 7, 1, 500}, {}) == Status::bad_size);
    CHECK(stream.push({x.data(), 8, 500, 500}, {}) == Status::bad_size);
    CHECK(stream.push({x.data(), 8, 499, 500}, {}) == Status::ok);
}

TEST(correlation_is_right_for_every_window_width_and_overlap) {
    for (const std::ptrdiff_t samples : {1, 7, 13, 50, 90}) {
        const auto x = check::noise(static_cast<std::size_t>(samples), 1);
        const auto y = check::noise(x.size(), 2);
        for (std::size_t lags = 1; lags < 28; ++lags) {
            for (std::ptrdiff_t first = -samples - 30; first < samples + 3; first += 3) {
                std::vector<float> r(lags, NAN);
                CHECK(correlate_lags(x, y, first, r) == Status::ok);
                for (std::size_t k = 0; k < lags; ++k) {
                    double expected = 0;
                    for (std::size_t n = 0; n < x.size(); ++n) {
                        const std::size_t at = n + k + static_cast<std::size_t>(first);
                        expected += at < y.size() ? double{x[n]} * y[at] : 0;
                    }
                    CHECK_NEAR(r[k], expected, 1e-4);
                }
            }
        }
    }
}
