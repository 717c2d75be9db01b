#pragma once

// A correlation at a few neighbouring lags, and between them.

#include <algorithm>
#include <cstddef>

namespace myoarray::detail {

struct LagWindow {
    static constexpr std::ptrdiff_t size = 12;

    struct Point {
        float value = 0, slope = 0, bend = 0;  ///< `bend` is positive at an apex.
    };

    float values[size] = {};
    std::ptrdiff_t first = 0;  ///< The lag of values[0].

    /// Zeros, with a lag of zero or more in their middle.
    static LagWindow around(float lag) noexcept {
        return {{}, static_cast<std::ptrdiff_t>(lag) + 1 - size / 2};
    }

    /// Through a B-spline of degree 5. It smooths a little, but evenly, so that no apex moves; a
    /// parabola through three lags would pull it towards a whole one.
    Point at(float lag) const noexcept {
        const float place = std::clamp(lag - static_cast<float>(first), 2.0F, size - 3.001F);
        const auto whole = static_cast<std::size_t>(place);
        const float t = place - static_cast<float>(whole);
        const float* v = values + whole - 2;
        const float c0 = v[0] + 26 * (v[1] + v[3]) + 66 * v[2] + v[4];
        const float c1 = 5 * (v[4] - v[0]) + 50 * (v[3] - v[1]);
        const float c2 = 10 * (v[0] + v[4]) + 20 * (v[1] + v[3]) - 60 * v[2];
        const float c3 = 10 * (v[4] - v[0]) - 20 * (v[3] - v[1]);
        const float c4 = 5 * (v[0] + v[4]) - 20 * (v[1] + v[3]) + 30 * v[2];
        const float c5 = v[5] - v[0] + 5 * (v[1] - v[4]) + 10 * (v[3] - v[2]);
        constexpr float scale = 1.0F / 120;
        return {scale * (c0 + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * c5))))),
                scale * (c1 + t * (2 * c2 + t * (3 * c3 + t * (4 * c4 + t * 5 * c5)))),
                -scale * (2 * c2 + t * (6 * c3 + t * (12 * c4 + t * 20 * c5)))};
    }

    /// By three taps, which weights the frequencies. The two end values are left as they are.
    LagWindow filtered(float middle, float side) const noexcept {
        LagWindow result = *this;
        for (std::ptrdiff_t k = 1; k + 1 < size; ++k) {
            result.values[k] = middle * values[k] + side * (values[k - 1] + values[k + 1]);
        }
        return result;
    }
};

}  // namespace myoarray::detail
