#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

/// The matrices during the iteration. A cell holds one entry of all of them, so that the lanes of
/// a vector run across matrices. All padding is zero.
template <class T>
struct JointState {
    std::size_t count = 0;
    std::size_t stride = 0;  ///< From one cell to the next.
    std::size_t rows = 0;    ///< A multiple of the block size.
    std::size_t rank = 0;
    std::size_t basis_stride = 0;
    T* cells = nullptr;  ///< The lower triangle by rows; or [rows][rank] cells of factors.
    T* gains = nullptr;  ///< One cell: what each matrix was multiplied by, for its weight.
    T* basis = nullptr;  ///< V', [rows][basis_stride].
    T* subtracted =
        nullptr;           ///< With factors: V' times the subtracted matrix, laid out as `basis`.
    T* scratch = nullptr;  ///< With factors: the cells of the triangle of two blocks.
};

template <class T>
struct JointEnergy {
    T diagonal = 0;
    T off_diagonal = 0;
};

// clang-format off
MYOARRAY_KERNELS(
    /// One sweep; true if it rotated. `rounding` is the norm of a cell's rounding errors.
    bool joint_sweep(const JointState<float>& state, float tolerance, float rounding) noexcept;
    bool joint_sweep(const JointState<double>& state, double tolerance, double rounding) noexcept;
    /// The sums of squares over all matrices.
    JointEnergy<float> joint_energy(const JointState<float>& state) noexcept;
    JointEnergy<double> joint_energy(const JointState<double>& state) noexcept;
)
// clang-format on

}  // namespace myoarray
