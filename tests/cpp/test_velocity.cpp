#include <array>
#include <limits>
#include <vector>

#include "check.hpp"
#include "myoarray/velocity.hpp"

using namespace myoarray;

namespace {

std::vector<float> pulses(std::size_t channels, std::size_t samples, double delay) {
    std::vector<float> x(channels * samples);
    for (std::size_t k = 0; k < channels; ++k) {
        const double centre = 0.5 * double(samples) + (double(k) - 0.5 * double(channels)) * delay;
        for (std::size_t n = 0; n < samples; ++n) {
            const double t = (double(n) - centre) / 3;
            x[k * samples + n] = float((1 - t * t) * std::exp(-0.5 * t * t));
        }
    }
    return x;
}

VelocityEstimate estimate(const std::vector<float>& x, std::size_t channels,
                          VelocityMethod method = VelocityMethod::ml) {
    const std::size_t samples = x.size() / channels;
    VelocitySettings settings{2048, 5};
    settings.method = method;
    // One float into the allocation: no alignment is promised.
    std::vector<float> workspace(1 +
                                 VelocityEstimator::workspace_size(channels, samples, settings));
    VelocityEstimator estimator;
    VelocityEstimate result{};
    CHECK(estimator.init(channels, samples, settings,
                         {workspace.data() + 1, workspace.size() - 1}) == Status::ok);
    CHECK(estimator.estimate({x.data(), channels, samples, samples}, result) == Status::ok);
    return result;
}

}  // namespace

TEST(estimators_find_the_delay_in_both_directions_at_every_length) {
    for (const std::size_t samples : {97U, 256U, 301U, 1024U, 1500U, 4097U}) {
        for (const std::size_t channels : {2U, 3U, 8U}) {
            for (const double delay : {-4.3, 1.7, 2.56}) {
                const auto x = pulses(channels, samples, delay);
                const VelocityEstimate ml = estimate(x, channels);
                CHECK_NEAR(ml.delay_s * 2048, delay, 1e-4);
                CHECK_NEAR(ml.cv_m_s, 10.24 / std::fabs(delay), 1e-3);
                CHECK_NEAR(ml.fit, 1, 1e-3);
                CHECK_NEAR(estimate(x, channels, VelocityMethod::chasles).delay_s * 2048, delay,
                           0.01);
                CHECK_NEAR(estimate(x, channels, VelocityMethod::ends).delay_s * 2048, delay, 0.01);
            }
        }
    }
}

TEST(estimators_say_why_there_is_no_velocity) {
    for (const auto method : {VelocityMethod::ml, VelocityMethod::chasles, VelocityMethod::ends}) {
        auto broken = pulses(4, 200, 2);
        broken[321] = std::numeric_limits<float>::quiet_NaN();
        CHECK(estimate(broken, 4, method).verdict == Verdict::no_signal);
        CHECK(estimate(std::vector<float>(800), 4, method).verdict == Verdict::no_signal);
        CHECK(estimate(check::noise(4000, 1), 4, method).verdict == Verdict::no_propagation);
        CHECK(estimate(pulses(4, 200, 0.3), 4, method).verdict == Verdict::too_fast);
        CHECK(estimate(pulses(4, 200, 7.2), 4, method).verdict == Verdict::too_slow);
        CHECK(std::isnan(estimate(pulses(4, 200, 30), 4, method).cv_m_s));
    }
}

TEST(estimator_runs_in_memory_sized_at_compile_time) {
    constexpr VelocitySettings settings{2048, 5};
    static std::array<float, VelocityEstimator::workspace_size(4, 128, settings)> workspace;
    VelocityEstimator estimator;
    VelocityEstimate result{};
    const auto x = pulses(4, 128, 2);
    CHECK(estimator.estimate({x.data(), 4, 128, 128}, result) == Status::bad_size);
    CHECK(estimator.init(5, 128, settings, workspace) == Status::bad_size);
    CHECK(estimator.init(4, 128, VelocitySettings{}, workspace) == Status::bad_argument);
    CHECK(estimator.init(4, 128, settings, workspace) == Status::ok);
    CHECK(estimator.estimate({x.data(), 4, 128, 128}, result) == Status::ok);
    float local[3];
    CHECK(local_velocities(estimator.arrivals(), 2048, 5, local) == Status::ok);
    for (const float velocity : local) {
        CHECK_NEAR(velocity, 5.12, 1e-3);
    }
}

TEST(likelihood_pools_runs_of_either_direction_by_the_weights_of_their_channels) {
    const DelayLikelihood::Shape shape{5, 256};
    std::vector<float> workspace(shape.workspace_size());
    auto forwards = pulses(5, 256, 3.3), backwards = pulses(3, 256, -3.3);
    forwards[300] = std::numeric_limits<float>::quiet_NaN();
    const float weights[] = {1, 0, 0.3F, 1, 0.6F};
    const Rows<float> first{forwards.data(), 5, 256, 256}, second{backwards.data(), 3, 256, 256};
    DelayLikelihood likelihood;
    CHECK(likelihood.init(shape, workspace) == Status::ok);
    CHECK(likelihood.add(first, false, first, weights) == Status::ok);
    CHECK(likelihood.add(second, true, second) == Status::ok);
    const DelayFit fit = likelihood.refine(likelihood.scan(-8, 8));
    CHECK_NEAR(fit.delay, 3.3, 1e-4);
    CHECK_NEAR(fit.correlation, 1, 1e-3);
}

TEST(pair_delays_and_projection_recover_uneven_arrivals) {
    const auto x = pulses(3, 100, 2.5);
    std::vector<float> delays(9), workspace(pair_delays_workspace_size(5)), arrivals(3);
    CHECK(pair_delays({x.data(), 3, 100, 100}, 5, delays, workspace) == Status::ok);
    CHECK_NEAR(delays[1], 2.5, 0.01);
    CHECK_NEAR(delays[6], -5, 0.01);

    // 1 + 2 is not 6: each pair takes a third of the contradiction.
    delays = {0, 1, 6, -1, 0, 2, -6, -2, 0};
    CHECK(chasles_project(delays, arrivals) == Status::ok);
    CHECK_NEAR(arrivals[1], 2, 1e-6);
    CHECK_NEAR(arrivals[2], 5, 1e-6);
    std::vector<float> weights = {0, 1, 0, 0, 0, 5, 0, 0, 0};
    CHECK(chasles_project(delays, weights, arrivals, workspace) == Status::ok);
    CHECK(arrivals == std::vector<float>{0, 1, 3});
    weights[5] = 0;
    CHECK(chasles_project(delays, weights, arrivals, workspace) == Status::singular);
}
