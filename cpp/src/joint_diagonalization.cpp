#include "myoarray/joint_diagonalization.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "kernels/joint_diagonalization.hpp"

namespace myoarray {
namespace {

using namespace joint_layout;

/// The largest magnitude, or NaN if a value is not finite.
template <class T>
T largest(Span<const T> values) noexcept {
    T top = 0;
    for (const T value : values) {
        // Written so that NaN takes the rare branch too.
        if (!(std::fabs(value) <= top)) {
            if (!std::isfinite(value)) {
                return std::numeric_limits<T>::quiet_NaN();
            }
            top = std::fabs(value);
        }
    }
    return top;
}

template <class T>
bool sizes_fit(const JointProblem<T>& problem, Span<T> vectors, Span<T> workspace) noexcept {
    const auto [count, size, rank] = problem.shape;
    const std::size_t columns = rank == 0 ? size : rank;
    // Divisions first, so that no product of the caller's sizes overflows.
    return count != 0 && size != 0 && vectors.size() / size == size &&
           vectors.size() == size * size && problem.values.size() / count / size == columns &&
           problem.values.size() == count * size * columns &&
           (problem.weights.empty() || problem.weights.size() == count) &&
           (problem.subtract.empty() || (rank != 0 && problem.subtract.size() == size * size)) &&
           workspace.size() >= joint_workspace_size<T>(problem.shape);
}

template <class T>
JointState<T> lay_out(const JointProblem<T>& problem, Span<T> workspace) noexcept {
    std::fill_n(workspace.data(), joint_workspace_size<T>(problem.shape), T(0));
    const auto misalignment = reinterpret_cast<std::uintptr_t>(workspace.data()) % 64;
    const std::size_t skipped = (64 - misalignment) / sizeof(T);
    T* next = workspace.data() + skipped;
    const auto take = [&next](std::size_t length) { return (next += length) - length; };

    JointState<T> state;
    state.count = problem.shape.count;
    state.stride = padded<T>(state.count);
    state.rows = round_up(problem.shape.size, block);
    state.rank = problem.shape.rank;
    state.basis_stride = padded<T>(state.rows);
    state.gains = take(state.stride);
    state.basis = take(state.rows * state.basis_stride);
    if (state.rank == 0) {
        state.cells = take(triangle(state.rows) * state.stride);
    } else {
        state.cells = take(state.rows * state.rank * state.stride);
        state.scratch = take(triangle(2 * block) * state.stride);
        state.subtracted = problem.subtract.empty() ? nullptr : next;
    }
    return state;
}

/// Dividing by `scale` keeps the fourth powers that the angles need within range.
template <class T>
void load_matrices(const JointProblem<T>& problem, T scale, const JointState<T>& state) noexcept {
    const std::size_t size = problem.shape.size;
    for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t k = 0; k < state.count; ++k) {
            const T* matrix = problem.values.data() + k * size * size;
            T* cells = state.cells + triangle(i) * state.stride + k;
            const T gain = state.gains[k];
            for (std::size_t j = 0; j <= i; ++j) {
                const T mean = matrix[i * size + j] / 2 + matrix[j * size + i] / 2;
                cells[j * state.stride] = mean / scale * gain;
            }
        }
    }
}

template <class T>
void load_factors(const JointProblem<T>& problem, T scale, const JointState<T>& state) noexcept {
    const std::size_t size = problem.shape.size;
    for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t k = 0; k < state.count; ++k) {
            const T* row = problem.values.data() + (k * size + i) * state.rank;
            const T gain = std::sqrt(state.gains[k]);
            for (std::size_t r = 0; r < state.rank; ++r) {
                state.cells[(i * state.rank + r) * state.stride + k] = row[r] / scale * gain;
            }
        }
        for (std::size_t j = 0; j < size && state.subtracted != nullptr; ++j) {
            const T mean = problem.subtract[i * size + j] / 2 + problem.subtract[j * size + i] / 2;
            state.subtracted[i * state.basis_stride + j] = mean / scale / scale;
        }
    }
}

template <class T>
JointReport<T> iterate(const JointState<T>& state, const JointOptions<T>& options) noexcept {
    const JointEnergy<T> before = MYOARRAY_DISPATCH(joint_energy(state));
    const T rounding = 8 * std::numeric_limits<T>::epsilon() *
                       std::sqrt((before.diagonal + before.off_diagonal) / T(state.rows));
    JointReport<T> report;
    while (!report.converged && report.sweeps < options.max_sweeps) {
        report.converged = !MYOARRAY_DISPATCH(joint_sweep(state, options.tolerance, rounding));
        ++report.sweeps;
        if (options.should_stop != nullptr && options.should_stop(options.context)) {
            break;
        }
    }
    const JointEnergy<T> after = MYOARRAY_DISPATCH(joint_energy(state));
    const T total = after.diagonal + after.off_diagonal;
    report.residual = total > 0 ? after.off_diagonal / total : 0;
    return report;
}

template <class T>
Status diagonalize(const JointProblem<T>& problem, Span<T> vectors, Span<T> workspace,
                   JointReport<T>& report, const JointOptions<T>& options) noexcept {
    if (!sizes_fit(problem, vectors, workspace)) {
        return Status::bad_size;
    }
    const Span<const T> weights = problem.weights;
    const T top_value = largest(problem.values);
    const T top_subtracted = largest(problem.subtract);
    const T top_weight = weights.empty() ? 1 : largest(weights);
    if (std::isnan(top_value) || std::isnan(top_subtracted) || std::isnan(top_weight)) {
        return Status::not_finite;
    }
    if (!(options.tolerance >= 0) || top_weight == 0 ||
        std::any_of(weights.begin(), weights.end(), [](T weight) { return weight < 0; })) {
        return Status::bad_argument;
    }

    const JointState<T> state = lay_out(problem, workspace);
    const std::size_t size = problem.shape.size;
    for (std::size_t k = 0; k < state.count; ++k) {
        state.gains[k] = weights.empty() ? 1 : std::sqrt(weights[k] / top_weight);
    }
    for (std::size_t i = 0; i < size; ++i) {
        state.basis[i * state.basis_stride + i] = 1;
    }
    const T scale = std::max({top_value, std::sqrt(top_subtracted), std::numeric_limits<T>::min()});
    (state.rank == 0 ? load_matrices<T> : load_factors<T>)(problem, scale, state);

    report = iterate(state, options);
    for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t j = 0; j < size; ++j) {
            vectors[i * size + j] = state.basis[j * state.basis_stride + i];
        }
    }
    return report.converged ? Status::ok : Status::not_converged;
}

}  // namespace

Status joint_diagonalize(const JointProblem<float>& problem, Span<float> vectors,
                         Span<float> workspace, JointReport<float>& report,
                         const JointOptions<float>& options) noexcept {
    return diagonalize(problem, vectors, workspace, report, options);
}

Status joint_diagonalize(const JointProblem<double>& problem, Span<double> vectors,
                         Span<double> workspace, JointReport<double>& report,
                         const JointOptions<double>& options) noexcept {
    return diagonalize(problem, vectors, workspace, report, options);
}

}  // namespace myoarray
