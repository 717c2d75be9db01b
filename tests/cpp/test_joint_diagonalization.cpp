#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "check.hpp"
#include "myoarray/joint_diagonalization.hpp"

using namespace myoarray;

namespace {

/// Entry (i, j) of the orthonormal sine transform.
double sine_basis(std::size_t size, std::size_t i, std::size_t j) {
    const auto period = static_cast<double>(size + 1);
    return std::sqrt(2 / period) * std::sin(3.141592653589793 * double((i + 1) * (j + 1)) / period);
}

/// Matrices, or factors, whose common eigenvectors are the sine basis.
template <class T>
std::vector<T> with_sine_basis(JointShape shape) {
    const std::size_t n = shape.size;
    const auto spectra = check::noise<double>(shape.count * n, 1);
    std::vector<T> values;
    for (std::size_t k = 0; k < shape.count; ++k) {
        for (std::size_t at = 0; at < n * n; ++at) {
            double entry = 0;
            for (std::size_t j = 0; j < n; ++j) {
                const double right = shape.rank == 0 ? sine_basis(n, at % n, j) : j == at % n;
                entry += sine_basis(n, at / n, j) * spectra[k * n + j] * right;
            }
            values.push_back(static_cast<T>(entry));
        }
    }
    return values;
}

template <class T>
void check_recovery(JointShape shape, double tolerance) {
    const std::size_t n = shape.size;
    const auto values = with_sine_basis<T>(shape);
    const std::size_t needed = joint_workspace_size<T>(shape);
    const std::size_t offset = n % 7;
    std::vector<T> workspace(offset + needed + 1, std::numeric_limits<T>::quiet_NaN());
    std::vector<T> vectors(n * n);
    JointReport<T> report;
    CHECK(joint_diagonalize(JointProblem<T>{shape, values}, vectors,
                            {workspace.data() + offset, needed}, report) == Status::ok);
    CHECK(report.converged && std::isnan(workspace.back()));
    CHECK_NEAR(report.residual, 0, tolerance * tolerance);
    for (std::size_t j = 0; j < n; ++j) {
        double best = 0;
        for (std::size_t column = 0; column < n; ++column) {
            double overlap = 0;
            for (std::size_t i = 0; i < n; ++i) {
                overlap += sine_basis(n, i, j) * double(vectors[i * n + column]);
            }
            best = std::max(best, std::fabs(overlap));
        }
        CHECK_NEAR(best, 1, tolerance);
    }
}

}  // namespace

TEST(joint_diagonalization_recovers_a_known_basis_within_its_workspace) {
    for (const std::size_t count : {3U, 16U, 21U}) {
        for (const std::size_t size : {1U, 2U, 4U, 7U, 18U}) {
            for (const std::size_t rank : {std::size_t{0}, size}) {
                check_recovery<float>({count, size, rank}, 1e-4);
                check_recovery<double>({count, size, rank}, 1e-7);
            }
        }
    }
}

TEST(joint_diagonalization_reports_bad_input_and_an_early_end) {
    constexpr JointShape shape{2, 5, 0};
    auto values = with_sine_basis<float>(shape);
    std::vector<float> workspace(joint_workspace_size<float>(shape));
    std::vector<float> vectors(25, 99.0F);
    JointReport<float> report;
    const auto run = [&](const JointProblem<float>& problem, JointOptions<float> options = {}) {
        return joint_diagonalize(problem, vectors, workspace, report, options);
    };
    const float negative[] = {1, -1};
    CHECK(run({{3, 5, 0}, values}) == Status::bad_size);
    CHECK(run({{0, 0, 0}, values}) == Status::bad_size);
    CHECK(run({shape, values, negative}) == Status::bad_argument);
    CHECK(joint_diagonalize({shape, values}, vectors, {workspace.data(), workspace.size() - 1},
                            report) == Status::bad_size);
    CHECK(vectors == std::vector<float>(25, 99.0F));

    JointOptions<float> options;
    options.should_stop = [](void*) { return true; };
    CHECK(run({shape, values}, options) == Status::not_converged);
    CHECK(report.sweeps == 1 && !report.converged);

    values[7] = std::numeric_limits<float>::infinity();
    CHECK(run({shape, values}) == Status::not_finite);
}
