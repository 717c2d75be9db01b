#include "kernels/spikes.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

constexpr std::size_t lanes = Floats::lanes;

bool any_above(const float* values, std::size_t count, float level) noexcept {
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        if (Floats::any(Floats::load(values + n) > Floats::all(level))) {
            return true;
        }
    }
    for (; n < count; ++n) {
        if (values[n] > level) {
            return true;
        }
    }
    return false;
}

}  // namespace

void add_window(const float* from, float weight, std::size_t size, float* to) noexcept {
    const Floats scale = Floats::all(weight);
    std::size_t n = 0;
    for (; n + lanes <= size; n += lanes) {
        mul_add(scale, Floats::load(from + n), Floats::load(to + n)).store(to + n);
    }
    if (const std::size_t rest = size - n; rest > 0) {
        mul_add(scale, Floats::load_first(from + n, rest), Floats::load_first(to + n, rest))
            .store_first(to + n, rest);
    }
}

void add_blurred(const float* from, std::size_t size, std::size_t step, const float* weights,
                 float* to) noexcept {
    const Floats a = Floats::all(weights[0]);
    const Floats b = Floats::all(weights[1]);
    const Floats c = Floats::all(weights[2]);
    std::size_t n = 2 * step;
    for (; n + lanes <= size; n += lanes) {
        Floats total = mul_add(a, Floats::load(from + n), Floats::load(to + n));
        total = mul_add(b, Floats::load(from + n - step), total);
        mul_add(c, Floats::load(from + n - 2 * step), total).store(to + n);
    }
    for (std::size_t k = 0; k < 3; ++k) {
        add_window(from, weights[k], (2 - k) * step, to + k * step);
        add_window(from + n - k * step, weights[k], size - n + k * step, to + n);
    }
}

void column_maxima(const float* values, std::size_t rows, std::size_t columns, std::size_t stride,
                   float* tops) noexcept {
    for (std::size_t column = 0; column < columns; column += lanes) {
        const std::size_t width = columns - column < lanes ? columns - column : lanes;
        Floats top = Floats::load_first(values + column, width);
        for (std::size_t row = 1; row < rows; ++row) {
            const float* from = values + row * stride + column;
            top = max(width == lanes ? Floats::load(from) : Floats::load_first(from, width), top);
        }
        top.store_first(tops + column, width);
    }
}

std::size_t scan_for_peaks(const float* source, std::size_t size, float floor, std::size_t distance,
                           std::int64_t* peaks, std::size_t room) noexcept {
    std::size_t count = 0;
    std::size_t n = 1;
    while (n + 1 < size && count < room) {
        if (n + lanes <= size && !any_above(source + n, lanes, floor)) {
            n += lanes;
            continue;
        }
        while (n + 1 < size && !(source[n] > floor)) {
            ++n;
        }
        if (n + 1 >= size) {
            break;
        }
        const float height = source[n];
        const std::size_t before = distance < n ? distance : n;
        const std::size_t after = distance < size - 1 - n ? distance : size - 1 - n;
        if (any_above(source + n + 1, after, height)) {
            ++n;
            continue;
        }
        if (!any_above(source + n - before, before, height)) {
            peaks[count++] = static_cast<std::int64_t>(n);
        }
        n += after + 1;
    }
    return count;
}

}  // namespace myoarray::MYOARRAY_TARGET
