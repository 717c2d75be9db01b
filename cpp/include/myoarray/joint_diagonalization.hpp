#pragma once

// Orthogonal joint diagonalisation by Jacobi angles (Cardoso and Souloumiac 1996): the V that
// minimises sum_k weight[k] * off(V' M[k] V), where off is the sum of squares off the diagonal.
// Pairs are visited in cyclic order by rows, starting from the identity.

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

struct JointShape {
    std::size_t count = 0;  ///< Of matrices.
    std::size_t size = 0;   ///< Each is size x size.
    std::size_t rank = 0;   ///< Columns of each factor; 0 where matrices are given in full.
};

template <class T>
struct JointProblem {
    JointShape shape;
    /// In full: [count][size][size]; only the symmetric part of each matters.
    /// As factors: [count][size][rank], with M[k] = F[k] F[k]' - subtract.
    Span<const T> values;
    /// `count` values, none negative and not all zero; or empty for equal weights.
    Span<const T> weights{};
    /// With factors only: a symmetric [size][size] matrix, such as a noise term; or empty.
    Span<const T> subtract{};
};

template <class T>
struct JointOptions {
    /// A rotation whose sine is no larger is skipped. A sweep without rotations is the last.
    T tolerance = sizeof(T) == sizeof(float) ? T(1e-5) : T(1e-8);
    std::size_t max_sweeps = 100;
    /// If set, asked between sweeps; true ends the work as if the sweeps had run out.
    bool (*should_stop)(void* context) = nullptr;
    void* context = nullptr;
};

template <class T>
struct JointReport {
    std::size_t sweeps = 0;
    T residual = 0;  ///< The minimised sum, as a share of the weighted sum of all squares.
    bool converged = false;
};

namespace joint_layout {

/// Rows are rotated in blocks of this many.
inline constexpr std::size_t block = 4;

constexpr std::size_t round_up(std::size_t value, std::size_t step) noexcept {
    return (value + step - 1) / step * step;
}

/// A length, filled up to the widest vector of any back end.
template <class T>
constexpr std::size_t padded(std::size_t length) noexcept {
    return round_up(length, 64 / sizeof(T));
}

constexpr std::size_t triangle(std::size_t size) noexcept { return size * (size + 1) / 2; }

}  // namespace joint_layout

/// The values of T that `joint_diagonalize` needs as workspace.
template <class T>
constexpr std::size_t joint_workspace_size(JointShape shape) noexcept {
    using namespace joint_layout;
    const std::size_t rows = round_up(shape.size, block);
    const std::size_t cells =
        shape.rank == 0 ? triangle(rows) : rows * shape.rank + triangle(2 * block);
    const std::size_t bases = shape.rank == 0 ? 1 : 2;
    return (cells + 1) * padded<T>(shape.count) + bases * rows * padded<T>(rows) + padded<T>(1);
}

/// vectors    [size][size], overwritten; its columns are the common eigenvectors, in no order.
/// workspace  At least joint_workspace_size<T>(problem.shape) values, any alignment.
///
/// A sweep costs about 2 * count * size^3 operations in full, and 3 * count * size^2 * rank with
/// factors. On Status::not_converged, `vectors` and `report` hold the last iterate.
[[nodiscard]] Status joint_diagonalize(const JointProblem<float>& problem, Span<float> vectors,
                                       Span<float> workspace, JointReport<float>& report,
                                       const JointOptions<float>& options = {}) noexcept;
[[nodiscard]] Status joint_diagonalize(const JointProblem<double>& problem, Span<double> vectors,
                                       Span<double> workspace, JointReport<double>& report,
                                       const JointOptions<double>& options = {}) noexcept;

}  // namespace myoarray
