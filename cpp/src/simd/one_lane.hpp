#pragma once

// The operations of a vector type on a single value.

#include <cmath>
#include <cstddef>

namespace myoarray {

template <class T>
struct OneLane {
    using Reg = T;
    using Mask = bool;
    static constexpr std::size_t lanes = 1;
    static constexpr bool has_masked_memory = false;

    static MYOARRAY_INLINE Reg all(T value) { return value; }
    static MYOARRAY_INLINE Reg load(const T* from) { return *from; }
    static MYOARRAY_INLINE void store(T* to, Reg a) { *to = a; }
    static MYOARRAY_INLINE Reg add(Reg a, Reg b) { return a + b; }
    static MYOARRAY_INLINE Reg sub(Reg a, Reg b) { return a - b; }
    static MYOARRAY_INLINE Reg mul(Reg a, Reg b) { return a * b; }
    static MYOARRAY_INLINE Reg div(Reg a, Reg b) { return a / b; }
    static MYOARRAY_INLINE Reg mul_add(Reg a, Reg b, Reg c) { return a * b + c; }
    static MYOARRAY_INLINE Reg neg_mul_add(Reg a, Reg b, Reg c) { return c - a * b; }
    static MYOARRAY_INLINE Reg sqrt(Reg a) { return std::sqrt(a); }
    static MYOARRAY_INLINE Reg abs(Reg a) { return std::fabs(a); }
    static MYOARRAY_INLINE Reg min(Reg a, Reg b) { return a < b ? a : b; }
    static MYOARRAY_INLINE Reg max(Reg a, Reg b) { return a > b ? a : b; }
    static MYOARRAY_INLINE Mask less(Reg a, Reg b) { return a < b; }
    static MYOARRAY_INLINE bool any(Mask m) { return m; }
    static MYOARRAY_INLINE Reg select(Mask m, Reg a, Reg b) { return m ? a : b; }
    static MYOARRAY_INLINE Reg reverse(Reg a) { return a; }
    static MYOARRAY_INLINE T sum(Reg a) { return a; }
};

}  // namespace myoarray
