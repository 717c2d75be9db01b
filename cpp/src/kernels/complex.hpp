#pragma once

// Vectors of complex numbers, held as separate real and imaginary arrays.

#include <cstddef>

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {

struct Complex {
    Floats re, im;

    /// The imaginary parts lie `offset` floats after the real parts.
    static MYOARRAY_INLINE Complex load(const float* from, std::size_t offset) noexcept {
        return {Floats::load_once(from), Floats::load_once(from + offset)};
    }
    MYOARRAY_INLINE void store(float* to, std::size_t offset) const noexcept {
        re.store(to);
        im.store(to + offset);
    }

    MYOARRAY_INLINE Complex operator+(Complex b) const noexcept { return {re + b.re, im + b.im}; }
    MYOARRAY_INLINE Complex operator-(Complex b) const noexcept { return {re - b.re, im - b.im}; }
    MYOARRAY_INLINE Complex operator*(Complex b) const noexcept {
        return {neg_mul_add(im, b.im, re * b.re), mul_add(im, b.re, re * b.im)};
    }
};

}  // namespace myoarray::MYOARRAY_TARGET
