#include <complex>
#include <vector>

#include "check.hpp"
#include "myoarray/biquad.hpp"
#include "myoarray/spatial.hpp"

using namespace myoarray;

namespace {

constexpr double pi = 3.141592653589793;

double gain(const std::vector<Biquad>& sections, double hz, double fs_hz) {
    const std::complex<double> z = std::polar(1.0, -2 * pi * hz / fs_hz);
    std::complex<double> h = 1;
    for (const Biquad& s : sections) {
        h *= (double(s.b0) + (double(s.b1) + double(s.b2) * z) * z) /
             (1.0 + (double(s.a1) + double(s.a2) * z) * z);
    }
    return std::abs(h);
}

std::vector<Biquad> band_pass() {
    std::vector<Biquad> sections(3);
    CHECK(design_high_pass(20, 2048, {sections.data(), 1}) == Status::ok);
    CHECK(design_low_pass(500, 2048, {sections.data() + 1, 2}) == Status::ok);
    return sections;
}

/// Direct form I in float64.
std::vector<double> reference(const std::vector<Biquad>& sections, std::vector<double> x) {
    for (const Biquad& s : sections) {
        double x1 = 0, x2 = 0, y1 = 0, y2 = 0;
        for (double& value : x) {
            const double y = s.b0 * value + s.b1 * x1 + s.b2 * x2 - s.a1 * y1 - s.a2 * y2;
            x2 = x1;
            x1 = value;
            y2 = y1;
            y1 = value = y;
        }
    }
    return x;
}

}  // namespace

TEST(butterworth_designs_match_the_closed_form) {
    for (const float fs : {1000.0F, 2048.0F, 20000.0F}) {
        std::vector<Biquad> low(2), high(3);
        CHECK(design_low_pass(400, fs, low) == Status::ok);
        CHECK(design_high_pass(20, fs, high) == Status::ok);
        for (const double hz : {5.0, 20.0, 100.0, 400.0, 480.0}) {
            const double w = std::tan(pi * hz / fs);
            CHECK_NEAR(gain(low, hz, fs),
                       1 / std::sqrt(1 + std::pow(w / std::tan(pi * 400 / fs), 8)), 1e-4);
            CHECK_NEAR(gain(high, hz, fs),
                       1 / std::sqrt(1 + std::pow(std::tan(pi * 20 / fs) / w, 12)), 4e-3);
        }
        CHECK(design_low_pass(fs / 2, fs, low) == Status::bad_argument);
    }
}

TEST(notch_has_its_zero_and_width_where_asked) {
    std::vector<Biquad> notch(1);
    CHECK(design_notch(150, 4, 2000, notch[0]) == Status::ok);
    CHECK_NEAR(gain(notch, 150, 2000), 0, 1e-3);
    CHECK_NEAR(gain(notch, 152, 2000), std::sqrt(0.5), 0.01);
    CHECK_NEAR(gain(notch, 0, 2000), 1, 1e-4);
}

TEST(filter_matches_float64_in_uneven_blocks_in_both_layouts_and_directions) {
    const auto sections = band_pass();
    const std::size_t samples = 211;
    for (const std::size_t channels : {1U, 3U, 8U, 17U, 35U}) {
        const auto input = check::noise(channels * samples, 5);
        std::vector<float> state(SosFilter::state_size(sections.size(), channels));
        SosFilter filter;
        CHECK(filter.init(sections, channels, state) == Status::ok);
        auto frames = input, whole = input, rows = input, mirrored = input;
        for (std::size_t i = 0; i < input.size(); ++i) {
            rows[i % channels * samples + i / channels] = input[i];
            mirrored[i % channels * samples + samples - 1 - i / channels] = input[i];
        }
        const std::size_t cuts[] = {0, 1, 1, 20, 57, samples};
        for (std::size_t i = 0; i < 5; ++i) {
            CHECK(filter.process({frames.data() + cuts[i] * channels,
                                  (cuts[i + 1] - cuts[i]) * channels}) == Status::ok);
        }
        filter.reset();
        CHECK(filter.process(whole) == Status::ok);
        CHECK(whole == frames);
        filter.reset();
        for (std::size_t i = 0; i < 5; ++i) {
            CHECK(filter.process_rows({rows.data() + cuts[i], channels, cuts[i + 1] - cuts[i],
                                       samples}) == Status::ok);
        }
        filter.reset();
        CHECK(filter.process_rows({mirrored.data(), channels, samples, samples}, true) ==
              Status::ok);
        for (std::size_t c = 0; c < channels; ++c) {
            std::vector<double> channel(samples);
            for (std::size_t n = 0; n < samples; ++n) {
                channel[n] = input[n * channels + c];
            }
            const auto expected = reference(sections, channel);
            for (std::size_t n = 0; n < samples; ++n) {
                CHECK_NEAR(frames[n * channels + c], expected[n], 1e-4);
                CHECK_NEAR(rows[c * samples + n], expected[n], 1e-4);
                CHECK_NEAR(mirrored[c * samples + samples - 1 - n], expected[n], 1e-4);
            }
        }
    }
}

TEST(filter_refuses_partial_frames_and_use_before_init) {
    const auto sections = band_pass();
    std::vector<float> state(SosFilter::state_size(3, 2)), block(5);
    SosFilter filter;
    CHECK(filter.process(block) == Status::bad_size);
    CHECK(filter.init(sections, 3, state) == Status::bad_size);
    CHECK(filter.init(sections, 2, state) == Status::ok);
    CHECK(filter.process(block) == Status::bad_size);
}

TEST(spatial_differences_have_the_documented_sign_and_work_in_place) {
    SpatialDifference difference;
    CHECK(difference.init(2, 2) == Status::bad_argument);
    CHECK(difference.init(4, 1) == Status::ok);
    std::vector<float> frames = {1, 4, 9, 16, 0, 2, 0, 1};
    std::vector<float> single(6);
    CHECK(difference.process(frames, single) == Status::ok);
    CHECK(single == std::vector<float>{-3, -5, -7, -2, 2, -1});
    CHECK(difference.init(4, 2) == Status::ok);
    CHECK(difference.process(frames, single) == Status::bad_size);
    CHECK(difference.process(frames, {frames.data(), 4}) == Status::ok);
    frames.resize(4);
    CHECK(frames == std::vector<float>{2, 2, -4, 3});
    std::vector<float> rows = {1, 0, 4, 2, 9, 0, 16, 1};
    CHECK(difference.process_rows({rows.data(), 4, 2, 2}, {rows.data(), 2, 2, 2}) == Status::ok);
    rows.resize(4);
    CHECK(rows == std::vector<float>{2, -4, 2, 3});
}
