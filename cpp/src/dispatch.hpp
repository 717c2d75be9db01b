#pragma once

// Routes a call to the kernel of the active back end.
//
//   kernels/gain.hpp   MYOARRAY_KERNELS(void apply_gain(float* x, std::size_t n) noexcept;)
//   kernels/gain.cpp   namespace myoarray::MYOARRAY_TARGET { void apply_gain(...) noexcept {...} }
//   gain.cpp           MYOARRAY_DISPATCH(apply_gain(x.data(), x.size()));

#include "myoarray/backend.hpp"

#define MYOARRAY_IN_NAMESPACE(backend, ...) \
    namespace backend {                     \
    __VA_ARGS__                             \
    }
#define MYOARRAY_IF_ACTIVE(backend, ...) \
    ::myoarray::active_backend() == ::myoarray::Backend::backend ? ::myoarray::backend::__VA_ARGS__

#if defined(__x86_64__) || defined(_M_X64)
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
#elif defined(__aarch64__) || defined(_M_ARM64)
#define MYOARRAY_AARCH64 1
#define MYOARRAY_KERNELS(...)                  \
    MYOARRAY_IN_NAMESPACE(scalar, __VA_ARGS__) \
    MYOARRAY_IN_NAMESPACE(neon, __VA_ARGS__)
// clang-format off
#define MYOARRAY_DISPATCH(...) \
    (MYOARRAY_IF_ACTIVE(neon, __VA_ARGS__) : ::myoarray::scalar::__VA_ARGS__)
// clang-format on
#else
#define MYOARRAY_KERNELS(...) MYOARRAY_IN_NAMESPACE(scalar, __VA_ARGS__)
#define MYOARRAY_DISPATCH(...) (::myoarray::scalar::__VA_ARGS__)
#endif
