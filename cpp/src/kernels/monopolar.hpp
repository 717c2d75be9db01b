#pragma once

#include <cstddef>

#include "dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// m = pinv(A) s for each sample; s has `electrodes` rows if closed, and otherwise one less.
    void integrate_differences(const float* s, std::size_t s_stride, bool closed, float* m,
                               std::size_t m_stride, std::size_t electrodes,
                               std::size_t samples) noexcept;
)
// clang-format on

}  // namespace myoarray
