#pragma once

#include <cstddef>

#include "../dispatch.hpp"

namespace myoarray {

// clang-format off
MYOARRAY_KERNELS(
    /// Runs independent multiply-adds in registers alone, and returns how many. Timing it gives
    /// the peak rate that the benchmarks measure the other kernels against.
    std::size_t multiply_add_loop(std::size_t rounds, float& sink) noexcept;
)
// clang-format on

}  // namespace myoarray
