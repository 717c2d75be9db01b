// Runs the core's kernels on the target against answers known in closed form, and writes one line
// for each to the host's file `selftest.txt`.

#include <algorithm>
#include <cmath>
#include <cstring>

#include "boards/board.hpp"
#include "emulation/host.hpp"
#include "myoarray/correlation.hpp"
#include "myoarray/delays.hpp"
#include "myoarray/joint_diagonalization.hpp"
#include "myoarray/monopolar.hpp"
#include "myoarray/svd.hpp"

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

}  // namespace

void board::on_interrupt(unsigned /*number*/) noexcept {}

void app::run() noexcept {
    static char text[256];
    std::size_t length = 0;
    const auto report = [&length](const char* name, bool right) {
        for (const char* word : {name, right ? ": ok\n" : ": FAILED\n"}) {
            length = static_cast<std::size_t>(std::copy_n(word, std::strlen(word), text + length) -
                                              text);
        }
    };
    report("cross-correlation", cross_correlation());
    report("Chasles projection", chasles_projection());
    report("joint diagonalisation", joint_diagonalisation());
    report("SVD", singular_values());
    report("monopolar reconstruction", monopolar_reconstruction());
    host::save("selftest.txt", text, length);
    host::exit();
}
