#pragma once

// One lane: the portable back end, and the microcontroller's. Included by vec.hpp.

#include <cstddef>

#include "simd/one_lane.hpp"

namespace myoarray::scalar {

/// Floating-point registers that a kernel may count on when it sizes its blocks.
#if defined(__x86_64__) || defined(_M_X64)
inline constexpr std::size_t register_count = 16;
#else
inline constexpr std::size_t register_count = 32;
#endif

template <class T>
struct Native : OneLane<T> {};

}  // namespace myoarray::scalar
