#pragma once

// Routes a call to the kernel of the active back end.
//
//   kernels/gain.hpp   MYOARRAY_KERNELS(void apply_gain(float* x, std::size_t n) noexcept;)
//   kernels/gain.cpp   namespace myoarray::MYOARRAY_TARGET { void apply_gain(...) noexcept {...} }
//   gain.cpp           MYOARRAY_DISPATCH(apply_gain(x.data(), x.size()));
//
// A microcontroller has one back end, which the compiler's own flags choose. So has any build that
// defines MYOARRAY_ONE_BACKEND, and can therefore compile each file just once.

#include "myoarray/backend.hpp"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "myoarray marks what is missing or doubtful with NaN: build it without -ffast-math or -Ofast"
#endif

#define MYOARRAY_IN_NAMESPACE(backend, ...) \
    namespace backend {                     \
    __VA_ARGS__                             \
    }
#define MYOARRAY_IF_ACTIVE(backend, ...) \
    ::myoarray::active_backend() == ::myoarray::Backend::backend ? ::myoarray::backend::__VA_ARGS__

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(MYOARRAY_ONE_BACKEND)
#define MYOARRAY_X86_64 1
#define MYOARRAY_KERNELS(...)                  \
    MYOARRAY_IN_NAMESPACE(scalar, __VA_ARGS__) \
    MYOARRAY_IN_NAMESPACE(sse2, __VA_ARGS__)   \
    MYOARRAY_IN_NAMESPACE(avx2, __VA_ARGS__)   \
    MYOARRAY_IN_NAMESPACE(avx512, __VA_ARGS__)
// clang-format off
#define MYOARRAY_DISPATCH(...)                   \
    (MYOARRAY_IF_ACTIVE(avx512, __VA_ARGS__)     \
     : MYOARRAY_IF_ACTIVE(avx2, __VA_ARGS__)     \
     : MYOARRAY_IF_ACTIVE(sse2, __VA_ARGS__)     \
     : ::myoarray::scalar::__VA_ARGS__)
// clang-format on
#elif (defined(__aarch64__) || defined(_M_ARM64)) && !defined(MYOARRAY_ONE_BACKEND)
#define MYOARRAY_AARCH64 1
#define MYOARRAY_KERNELS(...)                  \
    MYOARRAY_IN_NAMESPACE(scalar, __VA_ARGS__) \
    MYOARRAY_IN_NAMESPACE(neon, __VA_ARGS__)
// clang-format off
#define MYOARRAY_DISPATCH(...) \
    (MYOARRAY_IF_ACTIVE(neon, __VA_ARGS__) : ::myoarray::scalar::__VA_ARGS__)
// clang-format on
#elif defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2)  // the bit for floating point
#define MYOARRAY_HELIUM 1
#define MYOARRAY_KERNELS(...) MYOARRAY_IN_NAMESPACE(helium, __VA_ARGS__)
#define MYOARRAY_DISPATCH(...) (::myoarray::helium::__VA_ARGS__)
#else
#define MYOARRAY_KERNELS(...) MYOARRAY_IN_NAMESPACE(scalar, __VA_ARGS__)
#define MYOARRAY_DISPATCH(...) (::myoarray::scalar::__VA_ARGS__)
#endif
