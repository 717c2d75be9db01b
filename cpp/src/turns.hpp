#pragma once

// Sine and cosine in float32 alone, so that a microcontroller links no library version.

namespace myoarray {

template <class T>
struct Phasor {
    T cos, sin;
};

/// Cosine and sine of 2 pi `turns`, within 5e-7, for |turns| below 2^22.
/// T is float or a vector of floats, and `all` makes a T from a float.
template <class T, class Broadcast>
static inline Phasor<T> phasor_of_turns(T turns, Broadcast all) noexcept {
    const T rounder = all(12582912.0F);  // 1.5 * 2^23: adding it rounds to a whole number
    const T half_angle = (turns - ((turns + rounder) - rounder)) * all(3.14159265358979F);
    const T square = half_angle * half_angle;
    const auto term = [&](T rest, float divisor) {
        return all(1.0F) - square * all(1.0F / divisor) * rest;
    };
    const T sine = half_angle * term(term(term(term(term(all(1.0F), 110), 72), 42), 20), 6);
    const T cosine = term(term(term(term(term(term(all(1.0F), 132), 90), 56), 30), 12), 2);
    return {(cosine - sine) * (cosine + sine), all(2.0F) * sine * cosine};
}

static inline Phasor<float> phasor_of_turns(float turns) noexcept {
    return phasor_of_turns(turns, [](float value) { return value; });
}

}  // namespace myoarray
