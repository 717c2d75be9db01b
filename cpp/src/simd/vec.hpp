#pragma once

// The vector type that every kernel is written against. Only files in kernels/ include it.
//
// A kernel file is compiled once for each back end, so all that it defines must stand inside
// `namespace myoarray::MYOARRAY_TARGET`. A function outside it that the compiler does not inline
// (std::sort, say) could be linked from a wide back end into code that runs on any processor.

#include <cstddef>

#include "dispatch.hpp"
#include "hints.hpp"

#if defined(MYOARRAY_TARGET_AVX512)
#define MYOARRAY_TARGET avx512
#include "simd/avx512.hpp"
#elif defined(MYOARRAY_TARGET_AVX2)
#define MYOARRAY_TARGET avx2
#include "simd/avx2.hpp"
#elif defined(MYOARRAY_TARGET_SSE2)
#define MYOARRAY_TARGET sse2
#include "simd/sse2.hpp"
#elif defined(MYOARRAY_TARGET_NEON)
#define MYOARRAY_TARGET neon
#include "simd/neon.hpp"
#elif defined(MYOARRAY_HELIUM)
#define MYOARRAY_TARGET helium
#include "simd/helium.hpp"
#else
#define MYOARRAY_TARGET scalar
#include "simd/scalar.hpp"
#endif

namespace myoarray::MYOARRAY_TARGET {

/// `lanes` values of float or double. Loads and stores take any alignment.
template <class T, class Ops = Native<T>>
struct Vec {
    using Mask = typename Ops::Mask;
    static constexpr std::size_t lanes = Ops::lanes;

    typename Ops::Reg reg;

    static MYOARRAY_INLINE Vec all(T value) noexcept { return {Ops::all(value)}; }
    static MYOARRAY_INLINE Vec zero() noexcept { return all(T(0)); }
    static MYOARRAY_INLINE Vec load(const T* from) noexcept { return {Ops::load(from)}; }
    MYOARRAY_INLINE void store(T* to) const noexcept { Ops::store(to, reg); }

    /// As `load`, for a value that is used several times, in a loop that its loads limit. With AVX,
    /// GCC would read it again at each use; with Helium, it would read early and run out of
    /// registers.
    static MYOARRAY_INLINE Vec load_once(const T* from) noexcept {
        Vec loaded = load(from);
#if defined(__GNUC__) && (defined(MYOARRAY_TARGET_AVX2) || defined(MYOARRAY_TARGET_AVX512))
        __asm__("" : "+v"(loaded.reg));
#elif defined(__GNUC__) && defined(MYOARRAY_HELIUM)
        __asm__ volatile("" : "+w"(loaded.reg) : : "memory");
#endif
        return loaded;
    }

    /// Reads only the first `count` (at most `lanes`) values; the other lanes are zero.
    static MYOARRAY_INLINE Vec load_first(const T* from, std::size_t count) noexcept {
        if constexpr (Ops::has_masked_memory) {
            return {Ops::load_first(from, count)};
        } else {
            T padded[lanes];
            MYOARRAY_UNROLL
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                padded[lane] = lane < count ? from[lane] : T(0);
            }
            return load(padded);
        }
    }

    /// Reads array[start + lane], with zeros where that index is outside [0, size).
    static MYOARRAY_INLINE Vec load_within(const T* array, std::ptrdiff_t start,
                                           std::ptrdiff_t size) noexcept {
        constexpr auto width = static_cast<std::ptrdiff_t>(lanes);
        if (start >= 0 && start + width <= size) {
            return load(array + start);
        }
        if (start >= size || start + width <= 0) {
            return zero();
        }
        if constexpr (Ops::has_masked_memory) {
            const auto begin = static_cast<std::size_t>(start < 0 ? -start : 0);
            const auto end = static_cast<std::size_t>(size - start < width ? size - start : width);
            return {Ops::load_between(array + start, begin, end)};
        } else {
            T padded[lanes];
            for (std::ptrdiff_t lane = 0; lane < width; ++lane) {
                padded[lane] =
                    start + lane >= 0 && start + lane < size ? array[start + lane] : T(0);
            }
            return load(padded);
        }
    }

    /// Writes only the first `count` (at most `lanes`) values.
    MYOARRAY_INLINE void store_first(T* to, std::size_t count) const noexcept {
        if constexpr (Ops::has_masked_memory) {
            Ops::store_first(to, reg, count);
        } else {
            T padded[lanes];
            store(padded);
            MYOARRAY_UNROLL
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                if (lane < count) {
                    to[lane] = padded[lane];
                }
            }
        }
    }

    /// Lanes `stride` apart in memory. Those from `count` on repeat the one before. Only back ends
    /// with too few registers for `transpose` have these two.
    static MYOARRAY_INLINE Vec gather(const T* from, std::size_t stride,
                                      std::size_t count) noexcept {
        return {Ops::gather(from, stride, count)};
    }
    MYOARRAY_INLINE void scatter(T* to, std::size_t stride, std::size_t count) const noexcept {
        Ops::scatter(to, reg, stride, count);
    }

    MYOARRAY_INLINE Vec operator+(Vec b) const noexcept { return {Ops::add(reg, b.reg)}; }
    MYOARRAY_INLINE Vec operator-(Vec b) const noexcept { return {Ops::sub(reg, b.reg)}; }
    MYOARRAY_INLINE Vec operator*(Vec b) const noexcept { return {Ops::mul(reg, b.reg)}; }
    MYOARRAY_INLINE Vec operator/(Vec b) const noexcept { return {Ops::div(reg, b.reg)}; }
    MYOARRAY_INLINE Vec operator-() const noexcept { return zero() - *this; }

    /// False in lanes where either side is NaN.
    MYOARRAY_INLINE Mask operator<(Vec b) const noexcept { return Ops::less(reg, b.reg); }
    MYOARRAY_INLINE Mask operator>(Vec b) const noexcept { return Ops::less(b.reg, reg); }
    static MYOARRAY_INLINE bool any(Mask mask) noexcept { return Ops::any(mask); }
    static MYOARRAY_INLINE Vec select(Mask mask, Vec if_true, Vec if_false) noexcept {
        return {Ops::select(mask, if_true.reg, if_false.reg)};
    }
};

/// a * b + c, fused where the back end can.
template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> mul_add(Vec<T, Ops> a, Vec<T, Ops> b, Vec<T, Ops> c) noexcept {
    return {Ops::mul_add(a.reg, b.reg, c.reg)};
}

/// c - a * b, fused where the back end can.
template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> neg_mul_add(Vec<T, Ops> a, Vec<T, Ops> b, Vec<T, Ops> c) noexcept {
    return {Ops::neg_mul_add(a.reg, b.reg, c.reg)};
}

template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> sqrt(Vec<T, Ops> a) noexcept {
    return {Ops::sqrt(a.reg)};
}

template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> abs(Vec<T, Ops> a) noexcept {
    return {Ops::abs(a.reg)};
}

/// Lanes where either side is NaN take `b`.
template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> min(Vec<T, Ops> a, Vec<T, Ops> b) noexcept {
    return {Ops::min(a.reg, b.reg)};
}

/// Lanes where either side is NaN take `b`.
template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> max(Vec<T, Ops> a, Vec<T, Ops> b) noexcept {
    return {Ops::max(a.reg, b.reg)};
}

/// The sum over the lanes.
template <class T, class Ops>
MYOARRAY_INLINE T sum(Vec<T, Ops> a) noexcept {
    return Ops::sum(a.reg);
}

/// The lanes in reverse order.
template <class T, class Ops>
MYOARRAY_INLINE Vec<T, Ops> reverse(Vec<T, Ops> a) noexcept {
    return {Ops::reverse(a.reg)};
}

/// Transposes a square tile in registers, by log2(lanes) perfect shuffles.
template <class T>
MYOARRAY_INLINE void transpose(Vec<T> (&rows)[Vec<T>::lanes]) noexcept {
    constexpr std::size_t lanes = Vec<T>::lanes;
    if constexpr (lanes > 1) {
        MYOARRAY_UNROLL
        for (std::size_t round = 1; round < lanes; round *= 2) {
            Vec<T> zipped[lanes];
            MYOARRAY_UNROLL
            for (std::size_t i = 0; i < lanes / 2; ++i) {
                zipped[2 * i] = {Native<T>::zip_low(rows[i].reg, rows[i + lanes / 2].reg)};
                zipped[2 * i + 1] = {Native<T>::zip_high(rows[i].reg, rows[i + lanes / 2].reg)};
            }
            MYOARRAY_UNROLL
            for (std::size_t i = 0; i < lanes; ++i) {
                rows[i] = zipped[i];
            }
        }
    }
}

using Floats = Vec<float>;

// With one factor for all lanes, which on Helium then takes no vector register.
#if defined(MYOARRAY_HELIUM)
MYOARRAY_INLINE Floats operator*(float a, Floats b) noexcept { return {vmulq_n_f32(b.reg, a)}; }
MYOARRAY_INLINE Floats mul_add(float a, Floats b, Floats c) noexcept {
    return {vfmaq_n_f32(c.reg, b.reg, a)};
}
#else
MYOARRAY_INLINE Floats operator*(float a, Floats b) noexcept { return Floats::all(a) * b; }
MYOARRAY_INLINE Floats mul_add(float a, Floats b, Floats c) noexcept {
    return mul_add(Floats::all(a), b, c);
}
#endif

#if defined(MYOARRAY_TARGET_AVX2)
/// Shuffles across the halves of a register are slow here, so this one leaves them to the end.
MYOARRAY_INLINE void transpose(Floats (&rows)[8]) noexcept {
    __m256 quads[8];
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < 8; i += 4) {
        const __m256 a = _mm256_unpacklo_ps(rows[i].reg, rows[i + 1].reg);
        const __m256 b = _mm256_unpackhi_ps(rows[i].reg, rows[i + 1].reg);
        const __m256 c = _mm256_unpacklo_ps(rows[i + 2].reg, rows[i + 3].reg);
        const __m256 d = _mm256_unpackhi_ps(rows[i + 2].reg, rows[i + 3].reg);
        quads[i] = _mm256_shuffle_ps(a, c, 0x44);
        quads[i + 1] = _mm256_shuffle_ps(a, c, 0xEE);
        quads[i + 2] = _mm256_shuffle_ps(b, d, 0x44);
        quads[i + 3] = _mm256_shuffle_ps(b, d, 0xEE);
    }
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < 4; ++i) {
        rows[i] = {_mm256_permute2f128_ps(quads[i], quads[i + 4], 0x20)};
        rows[i + 4] = {_mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31)};
    }
}
#endif

}  // namespace myoarray::MYOARRAY_TARGET
