#include <algorithm>
#include <cstdint>
#include <vector>

#include "check.hpp"
#include "myoarray/spikes.hpp"

using namespace myoarray;
using Instants = std::vector<std::int64_t>;

TEST(windows_are_summed_and_added_as_in_float64) {
    const std::size_t channels = 7;
    const Instants starts{0, 3, 4, -5, 100};
    const std::vector<float> weights{1.0F, -0.5F, 2.0F, 0.0F, 0.25F};
    for (const std::size_t frames : {1U, 5U, 400U}) {
        const auto signal = check::noise((100 + frames) * channels, 1);
        const auto window = check::noise(frames * channels, 2);
        std::vector<float> total(window.size(), 99.0F);
        auto added = signal;
        CHECK(sum_windows(signal, channels, {starts, weights}, total) == Status::ok);
        CHECK(add_windows(added, channels, {starts, weights}, window) == Status::ok);
        std::vector<double> expected(signal.begin(), signal.end());
        for (std::size_t n = 0; n < window.size(); ++n) {
            double sum = 0;
            for (const std::size_t k : {0U, 1U, 2U, 4U}) {
                const std::size_t at = std::size_t(starts[k]) * channels + n;
                sum += double(weights[k]) * double(signal[at]);
                expected[at] += double(weights[k]) * double(window[n]);
            }
            CHECK_NEAR(total[n], sum, 1e-5);
        }
        for (std::size_t n = 0; n < signal.size(); ++n) {
            CHECK_NEAR(added[n], expected[n], 1e-5);
        }
    }
}

TEST(a_window_that_leaves_the_signal_is_refused) {
    std::vector<float> signal(20, 1.0F);
    std::vector<float> window(4, 99.0F);
    const std::vector<float> weights{1.0F, 1.0F};
    for (const Instants& starts : {Instants{0, 9}, Instants{0, -1}}) {
        CHECK(sum_windows(signal, 2, {starts, weights}, window) == Status::bad_argument);
        CHECK(add_windows(signal, 2, {starts, weights}, window) == Status::bad_argument);
    }
    CHECK(signal == std::vector<float>(20, 1.0F));
    CHECK(window == std::vector<float>(4, 99.0F));
}

TEST(peaks_are_those_of_the_definition) {
    for (const std::size_t size : {2U, 3U, 17U, 1000U}) {
        for (const std::size_t distance : {1U, 5U, 40U}) {
            for (const float floor : {-9.0F, 1.5F}) {
                const auto source = check::noise(size, unsigned(size + distance));
                Instants expected;
                for (std::size_t n = 1; n + 1 < size; ++n) {
                    const float* from = &source[n - std::min(n, distance)];
                    const float* to = source.data() + std::min(size, n + distance + 1);
                    if (source[n] > floor && std::max_element(from, to) == &source[n]) {
                        expected.push_back(std::int64_t(n));
                    }
                }
                Instants peaks(size / (distance + 1) + 1);
                peaks.resize(find_peaks(source, floor, distance, peaks));
                CHECK(peaks == expected);
            }
        }
    }
}

TEST(coincidences_are_counted_at_the_best_lag) {
    const Instants a{100, 200, 300, 400, 500};
    const Instants b{93, 194, 295, 396, 520};
    std::vector<std::size_t> lags(21);
    CHECK(count_coincidences(a, b, 1, lags) == 1);
    CHECK(count_coincidences(a, b, 3, lags) == 3);
    CHECK(count_coincidences(b, a, 21, lags) == 4);
    CHECK(count_coincidences(a, {}, 3, lags) == 0);
}
