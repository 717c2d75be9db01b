#pragma once

// The thin singular value decomposition of small matrices, by one-sided Jacobi rotations.
// T is float or double. Matrices are row-major and dense, and k = min(rows, columns).

#include <cstddef>

#include "myoarray/span.hpp"
#include "myoarray/status.hpp"

namespace myoarray {

/// a = u * diag(s) * vt, in memory that the caller owns. In a stack of matrices each span holds
/// the factors of one matrix after another.
template <class T>
struct SvdFactors {
    // Through these names the factors alone decide T, so arrays convert to spans in a call.
    using Value = T;
    using Input = Span<const T>;
    using Output = Span<T>;

    std::size_t rows = 0;
    std::size_t columns = 0;
    Span<T> u;   ///< rows x k, with orthonormal columns whatever the rank.
    Span<T> s;   ///< k values, largest first.
    Span<T> vt;  ///< k x columns, with orthonormal rows whatever the rank.
};

struct SvdResult {
    Status status = Status::ok;
    unsigned sweeps = 0;  ///< The most that a matrix took, with the last one that only checks.
};

/// Random matrices take under 12 sweeps; those whose scale varies in both directions take more.
inline constexpr unsigned svd_default_sweeps = 80;

/// Elements of T that `svd` needs as workspace.
constexpr std::size_t svd_workspace_size(std::size_t rows, std::size_t columns) noexcept {
    return (rows < columns ? rows : columns) * (rows + columns + 2) + 1;
}

/// Elements of T that `svd_stack` needs as workspace, for any number of matrices.
constexpr std::size_t svd_stack_workspace_size(std::size_t rows, std::size_t columns) noexcept {
    return 16 * svd_workspace_size(rows, columns);
}

/// Decomposes one matrix, tall or wide. No two spans may overlap.
///
/// Status::not_finite     `a` holds NaN or infinity; the factors are NaN.
/// Status::not_converged  The factors multiply to `a`, but one of them is not yet orthogonal.
template <class T>
[[nodiscard]] SvdResult svd(const SvdFactors<T>& factors, typename SvdFactors<T>::Input a,
                            typename SvdFactors<T>::Output workspace,
                            unsigned max_sweeps = svd_default_sweeps) noexcept;

/// The same for a.size() / (rows * columns) matrices, one in each SIMD lane. A matrix's factors
/// do not depend on its neighbours, even if those hold NaN. The status is the worst of the stack.
template <class T>
[[nodiscard]] SvdResult svd_stack(const SvdFactors<T>& factors, typename SvdFactors<T>::Input a,
                                  typename SvdFactors<T>::Output workspace,
                                  unsigned max_sweeps = svd_default_sweeps) noexcept;

struct TruncatedSolution {
    Status status = Status::ok;
    std::size_t rank = 0;  ///< Singular values kept.
};

/// The shortest x that minimises |a x - b|, from the factors of one matrix. Singular values up to
/// `tolerance` (0 to 1) times the largest count as zero.
///
/// b  `rows` values.
/// x  `columns` values, overwritten; must not overlap b.
template <class T>
[[nodiscard]] TruncatedSolution solve_truncated(const SvdFactors<T>& factors,
                                                typename SvdFactors<T>::Input b,
                                                typename SvdFactors<T>::Value tolerance,
                                                typename SvdFactors<T>::Output x) noexcept;

}  // namespace myoarray
