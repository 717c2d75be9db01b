#include <vector>

#include "check.hpp"
#include "myoarray/monopolar.hpp"

using namespace myoarray;

TEST(monopolar_is_the_potential_less_its_spatial_mean_and_stays_inside_its_rows) {
    for (const bool closed : {false, true}) {
        for (const std::size_t electrodes : {2U, 3U, 16U, 55U}) {
            for (const std::size_t samples : {1U, 7U, 16U, 33U, 1024U, 2051U}) {
                const std::size_t differences = closed ? electrodes : electrodes - 1;
                const std::size_t stride = samples + 3;
                const auto truth = check::noise(electrodes * samples, 5);
                // An offset shared by a ring's differences is pure closure error.
                std::vector<float> s(differences * samples, closed ? 0.5F : 0.0F);
                for (std::size_t i = 0; i < s.size(); ++i) {
                    s[i] += truth[i] - truth[(i + samples) % truth.size()];
                }
                std::vector<float> m(electrodes * stride, 99.0F);
                CHECK(monopolar_from_differential({s.data(), differences, samples, samples}, closed,
                                                  {m.data(), electrodes, samples, stride}) ==
                      Status::ok);
                for (std::size_t n = 0; n < samples; ++n) {
                    double mean = 0;
                    for (std::size_t i = 0; i < electrodes; ++i) {
                        mean += double(truth[i * samples + n]) / double(electrodes);
                    }
                    for (std::size_t i = 0; i < electrodes; ++i) {
                        CHECK_NEAR(m[i * stride + n], double(truth[i * samples + n]) - mean, 1e-5);
                        CHECK(m[i * stride + samples] == 99.0F);
                    }
                }
            }
        }
    }
}

TEST(monopolar_noise_gain_is_the_mean_square_response_to_unit_differences) {
    constexpr std::size_t electrodes = 9;
    for (const bool closed : {false, true}) {
        const std::size_t count = closed ? electrodes : electrodes - 1;
        std::vector<float> identity(count * count);
        for (std::size_t i = 0; i < count; ++i) {
            identity[i * count + i] = 1;
        }
        std::vector<float> m(electrodes * count);
        CHECK(monopolar_from_differential({identity.data(), count, count, count}, closed,
                                          {m.data(), electrodes, count, count}) == Status::ok);
        double power = 0;
        for (const float value : m) {
            power += double(value) * double(value) / electrodes;
        }
        CHECK_NEAR(monopolar_noise_gain(electrodes, closed), power, 1e-6);
    }
}

TEST(monopolar_refuses_wrong_sizes_and_leaves_the_output_alone) {
    const std::vector<float> s(12, 1.0F);
    std::vector<float> m(12, 99.0F);
    const auto refused = [&](std::size_t differences, bool closed, Rows<float> out) {
        return monopolar_from_differential({s.data(), differences, 4, 4}, closed, out) ==
               Status::bad_size;
    };
    CHECK(refused(3, false, {m.data(), 3, 4, 4}));
    CHECK(refused(2, true, {m.data(), 3, 4, 4}));
    CHECK(refused(1, true, {m.data(), 1, 4, 4}));
    CHECK(refused(2, false, {m.data(), 3, 3, 4}));
    CHECK(refused(2, false, {m.data(), 3, 4, 3}));
    CHECK(m == std::vector<float>(12, 99.0F));
}
