#include <vector>

#include "check.hpp"
#include "myoarray/correlation.hpp"

using namespace myoarray;

TEST(cross_correlation_matches_float64_on_awkward_lengths_and_alignments) {
    for (const std::size_t length : {1U, 2U, 7U, 15U, 16U, 17U, 33U, 127U, 512U, 1031U, 5003U}) {
        for (const std::size_t max_lag : {0U, 1U, 3U, 8U, 15U, 16U, 21U, 40U, 70U}) {
            const std::size_t offset = (length + max_lag) % 5;
            const auto x = check::noise(offset + length, 1);
            const auto y = check::noise(length, 2);
            std::vector<float> r(2 * max_lag + 1, 99.0F);
            CHECK(cross_correlate({x.data() + offset, length}, y, max_lag, r) == Status::ok);
            for (std::size_t k = 0; k < r.size(); ++k) {
                double expected = 0;
                for (std::size_t n = 0; n < length; ++n) {
                    if (n + k >= max_lag && n + k - max_lag < length) {
                        expected += double(x[offset + n]) * double(y[n + k - max_lag]);
                    }
                }
                CHECK_NEAR(r[k], expected, 2e-7 * double(length) + 1e-6);
            }
        }
    }
}

TEST(sliding_dot_matches_float64_and_reads_no_further_than_documented) {
    for (const std::size_t length : {1U, 5U, 16U, 31U, 250U, 513U}) {
        for (std::size_t lags = 1; lags < 70; ++lags) {
            const auto x = check::noise(length, 3);
            const auto y = check::noise(length + lags - 1, 4);
            std::vector<float> r(lags, 99.0F);
            CHECK(sliding_dot(x, y, r) == Status::ok);
            for (std::size_t k = 0; k < lags; ++k) {
                double expected = 0;
                for (std::size_t n = 0; n < length; ++n) {
                    expected += double(x[n]) * double(y[n + k]);
                }
                CHECK_NEAR(r[k], expected, 2e-7 * double(length) + 1e-6);
            }
        }
    }
}

TEST(correlation_refuses_wrong_sizes_and_leaves_the_output_alone) {
    const std::vector<float> x(8, 1.0F);
    const std::vector<float> shorter(7, 1.0F);
    std::vector<float> r(5, 99.0F);
    CHECK(cross_correlate(x, shorter, 2, r) == Status::bad_size);
    CHECK(cross_correlate(x, x, 3, r) == Status::bad_size);
    CHECK(sliding_dot(shorter, x, r) == Status::bad_size);
    CHECK(r == std::vector<float>(5, 99.0F));
}

TEST(parabolic_peak_is_exact_on_a_parabola_and_flags_the_edges) {
    std::vector<float> values(9);
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = 7.0F - (float(i) - 3.3F) * (float(i) - 3.3F);
    }
    const Peak peak = parabolic_peak(values);
    CHECK_NEAR(peak.position, 3.3, 1e-5);
    CHECK_NEAR(peak.height, 7.0, 1e-5);
    CHECK(!peak.at_edge);
    CHECK(parabolic_peak({values.data(), 3}).at_edge);
    CHECK(parabolic_peak({values.data() + 4, 5}).at_edge);
}
