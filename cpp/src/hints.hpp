#pragma once

// Keeps inner loops fast whatever the level of optimisation, as embedded builds choose their own.

#if defined(_MSC_VER)
#define MYOARRAY_INLINE __forceinline
#define MYOARRAY_INLINE_LAMBDA
#else
#define MYOARRAY_INLINE inline __attribute__((always_inline))
#define MYOARRAY_INLINE_LAMBDA __attribute__((always_inline))
#endif

// Before a loop of fixed length over an array of accumulators: keeps them in registers.
#if defined(__GNUC__)
#define MYOARRAY_UNROLL _Pragma("GCC unroll 32")
#else
#define MYOARRAY_UNROLL
#endif
