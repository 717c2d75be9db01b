#include <algorithm>
#include <limits>
#include <vector>

#include "check.hpp"
#include "myoarray/svd.hpp"

using namespace myoarray;

namespace {

/// Factors of exactly the documented sizes, so that the sanitizers see any overrun.
template <class T>
struct Stack {
    Stack(std::size_t count, std::size_t m, std::size_t n)
        : k(std::min(m, n)),
          u(count * m * k),
          s(count * k),
          vt(count * k * n),
          workspace(svd_stack_workspace_size(m, n)),
          factors{m, n, u, s, vt} {}

    /// The largest error in the product and in the orthonormality of either factor.
    double error(const std::vector<T>& a, std::size_t matrix) const {
        const std::size_t m = factors.rows;
        const std::size_t n = factors.columns;
        const T* const left = &u[matrix * m * k];
        const T* const values = &s[matrix * k];
        const T* const right = &vt[matrix * k * n];
        double worst = std::is_sorted(values, values + k, std::greater<>()) ? 0 : 1;
        const auto note = [&worst](double e) {
            worst = std::isnan(e) ? 1 : std::max(worst, std::abs(e));
        };
        for (std::size_t i = 0; i < m * n; ++i) {
            double product = 0;
            for (std::size_t j = 0; j < k; ++j) {
                product += double(left[i / n * k + j]) * values[j] * right[j * n + i % n];
            }
            note((product - a[matrix * m * n + i]) / (values[0] > 0 ? values[0] : 1));
        }
        for (std::size_t pair = 0; pair < k * k; ++pair) {
            const std::size_t p = pair / k;
            const std::size_t q = pair % k;
            double left_dot = p == q ? -1 : 0;
            double right_dot = left_dot;
            for (std::size_t i = 0; i < m; ++i) {
                left_dot += double(left[i * k + p]) * left[i * k + q];
            }
            for (std::size_t i = 0; i < n; ++i) {
                right_dot += double(right[p * n + i]) * right[q * n + i];
            }
            note(left_dot);
            note(right_dot);
        }
        return worst;
    }

    std::size_t k;
    std::vector<T> u, s, vt, workspace;
    SvdFactors<T> factors;
};

template <class T>
void check_shapes() {
    constexpr std::size_t count = 19;
    for (const std::size_t m : {1U, 2U, 5U, 19U}) {
        for (const std::size_t n : {1U, 3U, 5U, 18U}) {
            auto a = check::noise<T>(count * m * n, 1);
            for (std::size_t i = 0; i < m * n; ++i) {
                a[i] = 0;
                a[m * n + i] = 1;
                a[2 * m * n + i] *= std::numeric_limits<T>::max() / 1000;
                a[3 * m * n + i] *= std::numeric_limits<T>::min() * 1000;
                a[4 * m * n + i] *= std::pow(T(0.03), T(i % n));
                a[5 * m * n + i] *= std::pow(T(0.03), T(i - i % n) / T(n));
            }
            Stack<T> stack(count, m, n);
            CHECK(svd_stack(stack.factors, a, stack.workspace).status == Status::ok);
            for (std::size_t matrix = 0; matrix < count; ++matrix) {
                CHECK_NEAR(stack.error(a, matrix), 0, 20 * std::numeric_limits<T>::epsilon());
            }
        }
    }
}

}  // namespace

TEST(svd_factors_are_orthonormal_for_any_shape_rank_and_scale) {
    check_shapes<float>();
    check_shapes<double>();
}

TEST(svd_of_one_matrix_has_the_closed_form_values_in_the_small_workspace) {
    const std::vector<float> a{3, 2, 2, 2, 3, -2};
    Stack<float> one(1, 2, 3);
    std::vector<float> workspace(svd_workspace_size(2, 3));
    CHECK(svd(one.factors, a, workspace).status == Status::ok);
    CHECK_NEAR(one.s[0], 5, 1e-6);
    CHECK_NEAR(one.s[1], 3, 1e-6);
    CHECK_NEAR(one.error(a, 0), 0, 1e-6);
}

TEST(svd_reports_nan_at_once_and_spares_the_other_matrices) {
    auto a = check::noise(std::size_t{3} * 16, 2);
    Stack<float> clean(3, 4, 4);
    const SvdResult before = svd_stack(clean.factors, a, clean.workspace);
    for (const float bad : {NAN, INFINITY}) {
        a[20] = bad;
        Stack<float> stack(3, 4, 4);
        const SvdResult result = svd_stack(stack.factors, a, stack.workspace);
        CHECK(result.status == Status::not_finite && result.sweeps <= before.sweeps);
        CHECK(std::isnan(stack.s[4]) && std::isnan(stack.u[16]) && std::isnan(stack.vt[31]));
        CHECK(std::equal(stack.u.begin() + 32, stack.u.end(), clean.u.begin() + 32));
    }
}

TEST(svd_reports_too_few_sweeps_and_wrong_sizes) {
    const auto a = check::noise(64, 3);
    Stack<float> one(1, 8, 8);
    CHECK(svd(one.factors, {a.data(), 63}, one.workspace).status == Status::bad_size);
    CHECK(svd(one.factors, a, {one.workspace.data(), 64}).status == Status::bad_size);
    CHECK(svd_stack(SvdFactors<float>{}, a, one.workspace).status == Status::bad_size);
    CHECK(one.s == std::vector<float>(8, 0.0F));
    const SvdResult result = svd(one.factors, a, one.workspace, 2);
    CHECK(result.status == Status::not_converged && result.sweeps == 2);
}

TEST(truncated_least_squares_fits_a_line_and_drops_small_singular_values) {
    const std::vector<double> design{1, 0, 1, 1, 1, 2};
    Stack<double> line(1, 3, 2);
    CHECK(svd(line.factors, design, line.workspace).status == Status::ok);
    std::vector<double> b{6, 0, 0};
    double x[2];
    CHECK(solve_truncated(line.factors, b, 0.0, x).rank == 2);
    CHECK_NEAR(x[0], 5, 1e-14);
    CHECK_NEAR(x[1], -3, 1e-14);

    const std::vector<double> diagonal{0.1, 0, 0, 2, 0, 0};
    CHECK(svd(line.factors, diagonal, line.workspace).status == Status::ok);
    b = {1, 1, 1};
    CHECK(solve_truncated(line.factors, b, 0.06, x).rank == 1);
    CHECK(x[0] == 0 && x[1] == 0.5);
    CHECK(solve_truncated(line.factors, b, -1.0, x).status == Status::bad_argument);
    b[2] = NAN;
    CHECK(solve_truncated(line.factors, b, 0.06, x).status == Status::not_finite);
}
