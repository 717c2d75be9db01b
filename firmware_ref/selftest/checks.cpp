#include "selftest/checks.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "myoarray/backend.hpp"
#include "myoarray/biquad.hpp"
#include "myoarray/correlation.hpp"
#include "myoarray/delays.hpp"
#include "myoarray/joint_diagonalization.hpp"
#include "myoarray/monopolar.hpp"
#include "myoarray/stream.hpp"
#include "myoarray/svd.hpp"
#include "myoarray/velocity.hpp"
#include "selftest/travelling_noise.hpp"

namespace {

using myoarray::Span;
using myoarray::Status;

bool near(float value, float expected) noexcept { return std::fabs(value - expected) < 1e-4F; }

bool all_near(Span<const float> values, std::initializer_list<float> expected) noexcept {
    return std::equal(values.begin(), values.end(), expected.begin(), expected.end(), near);
}

/// Orthonormal columns.
constexpr float basis[3][3] = {
    {1.F / 3, 2.F / 3, 2.F / 3}, {2.F / 3, 1.F / 3, -2.F / 3}, {2.F / 3, -2.F / 3, 1.F / 3}};

/// Whether a vector of three, `stride` apart, is that column of the basis, up to its sign.
bool is_basis_vector(const float* vector, std::size_t stride, std::size_t column) noexcept {
    const auto matches = [&](float sign) {
        return near(sign * vector[0], basis[0][column]) &&
               near(sign * vector[stride], basis[1][column]) &&
               near(sign * vector[2 * stride], basis[2][column]);
    };
    return matches(1) || matches(-1);
}

/// Two boxes of 40 and 30 samples give a trapezoid.
bool cross_correlation() noexcept {
    float x[100] = {}, y[100] = {}, r[41];
    std::fill_n(x + 20, 40, 1.0F);
    std::fill_n(y + 28, 30, 2.0F);
    bool right = myoarray::cross_correlate(x, y, 20, r) == Status::ok;
    for (int lag = -20; lag <= 20; ++lag) {
        const int overlap = std::min(60 + lag, 58) - std::max(20 + lag, 28);
        right = right && near(r[lag + 20], static_cast<float>(2 * overlap));
    }
    return right;
}

/// Delays of 2, 2 and 7 miss the Chasles relation by 3, of which each pair takes a third.
bool chasles_projection() noexcept {
    const float delays[] = {0, 2, 7, -2, 0, 2, -7, -2, 0};
    float arrivals[3];
    return myoarray::chasles_project(delays, arrivals) == Status::ok &&
           all_near(arrivals, {0, 3, 6});
}

/// Each matrix has a double eigenvalue, so only both together fix the basis.
bool joint_diagonalisation() noexcept {
    constexpr float eigenvalues[2][3] = {{1, 1, 4}, {-2, 3, 3}};
    constexpr myoarray::JointShape shape{2, 3};
    float matrices[18] = {}, vectors[9];
    for (std::size_t at = 0; at < 18; ++at) {
        for (std::size_t k = 0; k < 3; ++k) {
            matrices[at] += basis[at / 3 % 3][k] * eigenvalues[at / 9][k] * basis[at % 3][k];
        }
    }
    static float workspace[myoarray::joint_workspace_size<float>(shape)];
    myoarray::JointReport<float> report;
    bool right =
        myoarray::joint_diagonalize({shape, matrices}, vectors, workspace, report) == Status::ok;
    for (std::size_t k = 0; k < 3; ++k) {
        right = right && (is_basis_vector(vectors, 3, k) || is_basis_vector(vectors + 1, 3, k) ||
                          is_basis_vector(vectors + 2, 3, k));
    }
    return right;
}

/// Two columns of the basis, scaled by 5 and 2, then turned by a 3-4-5 rotation.
bool singular_values() noexcept {
    float a[6], u[6], s[2], vt[4], workspace[myoarray::svd_workspace_size(3, 2)];
    for (std::size_t i = 0; i < 3; ++i) {
        a[2 * i] = 5 * basis[i][0] * 0.6F - 2 * basis[i][1] * 0.8F;
        a[2 * i + 1] = 5 * basis[i][0] * 0.8F + 2 * basis[i][1] * 0.6F;
    }
    return myoarray::svd(myoarray::SvdFactors<float>{3, 2, u, s, vt}, a, workspace).status ==
               Status::ok &&
           all_near(s, {5, 2}) && is_basis_vector(u, 2, 0) && is_basis_vector(u + 1, 2, 1) &&
           near(u[0] * vt[0], 0.2F) && near(u[1] * vt[3], 0.4F);
}

bool monopolar_reconstruction() noexcept {
    const float differences[] = {4, -5, 10, -9};
    float open[4], ring[4];
    return myoarray::monopolar_from_differential({differences, 3, 1, 1}, false, {open, 4, 1, 1}) ==
               Status::ok &&
           myoarray::monopolar_from_differential({differences, 4, 1, 1}, true, {ring, 4, 1, 1}) ==
               Status::ok &&
           all_near(open, {3, -1, 4, -6}) && all_near(ring, {3, -1, 4, -6});
}

/// y[n] = x[n] + y[n - 1] / 2 halves an impulse at every step. Five channels leave a vector part
/// full.
bool biquad_filter() noexcept {
    constexpr std::size_t channels = 5, samples = 7;
    const myoarray::Biquad halving[] = {{1, 0, 0, -0.5F, 0}};
    float state[myoarray::SosFilter::state_size(1, channels)], x[channels][samples] = {};
    for (std::size_t c = 0; c < channels; ++c) {
        x[c][c] = 64;
    }
    myoarray::SosFilter filter;
    bool right = filter.init(halving, channels, state) == Status::ok &&
                 filter.process_rows({x[0], channels, samples, samples}) == Status::ok;
    for (std::size_t c = 0; c < channels; ++c) {
        for (std::size_t n = 0; n < samples; ++n) {
            right = right && near(x[c][n], n < c ? 0 : static_cast<float>(64 >> (n - c)));
        }
    }
    return right;
}

constexpr std::size_t electrodes = 8, samples = 250;
constexpr float true_cv_m_s = 5;  ///< Two samples for 5 mm, at 2 kHz.
float emg[electrodes * samples];
constexpr myoarray::Rows<float> block{emg, electrodes, samples, samples};

bool velocity_estimate() noexcept {
    constexpr myoarray::VelocitySettings settings{2000, 5};
    static float
        workspace[myoarray::VelocityEstimator::workspace_size(electrodes, samples, settings)];
    selftest::TravellingNoise(2).fill(block);
    myoarray::VelocityEstimator estimator;
    myoarray::VelocityEstimate found{};
    return estimator.init(electrodes, samples, settings, workspace) == Status::ok &&
           estimator.estimate(block, found) == Status::ok &&
           std::fabs(found.cv_m_s - true_cv_m_s) < 0.05F;
}

/// Each epoch loses a frame.
bool velocity_stream() noexcept {
    constexpr myoarray::StreamSettings settings{electrodes, 2000, 5, 0.125F};
    static float memory[myoarray::VelocityStream::memory_size(settings)];
    static myoarray::VelocityStream stream;
    selftest::TravellingNoise source(2);
    bool right = stream.init(settings, memory) == Status::ok;
    for (int i = 0; i < 4; ++i) {
        source.fill(block);
        for (std::size_t c = 0; c < electrodes; ++c) {
            block[c][100] = std::numeric_limits<float>::quiet_NaN();
        }
        myoarray::StreamEpoch epoch;
        right = right && stream.push(block, {&epoch, 1}) == Status::ok && epoch.bridged == 1 &&
                (i == 0 || std::fabs(epoch.cv_m_s - true_cv_m_s) < 0.05F);
    }
    return right;
}

}  // namespace

selftest::Report selftest::run() noexcept {
    Report report;
    const auto write = [&report](std::initializer_list<const char*> words) {
        for (const char* word : words) {
            const std::size_t length =
                std::min(std::strlen(word), sizeof report.text - report.length);
            std::copy_n(word, length, report.text + report.length);
            report.length += length;
        }
    };
    const auto check = [&](const char* name, bool right) {
        write({name, right ? ": ok\n" : ": FAILED\n"});
        report.passed = report.passed && right;
    };
    write({"back end: ", myoarray::backend_name(myoarray::active_backend()), "\n"});
    check("cross-correlation", cross_correlation());
    check("Chasles projection", chasles_projection());
    check("joint diagonalisation", joint_diagonalisation());
    check("SVD", singular_values());
    check("monopolar reconstruction", monopolar_reconstruction());
    check("biquad filter", biquad_filter());
    check("velocity estimate", velocity_estimate());
    check("velocity stream", velocity_stream());
    return report;
}
