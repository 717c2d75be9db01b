#pragma once

#include <cstddef>

#include "dispatch.hpp"
#include "myoarray/svd.hpp"

namespace myoarray {

/// The checked arguments of `svd_stack`.
template <class T>
struct SvdJob {
    std::size_t count;
    std::size_t rows;
    std::size_t columns;
    const T* a;
    T* u;
    T* s;
    T* vt;
    T* workspace;  ///< lanes * svd_workspace_size(rows, columns) elements.
    unsigned max_sweeps;
};

// clang-format off
MYOARRAY_KERNELS(
    SvdResult jacobi_svd(const SvdJob<float>& job) noexcept;
    SvdResult jacobi_svd(const SvdJob<double>& job) noexcept;
)
// clang-format on

}  // namespace myoarray
