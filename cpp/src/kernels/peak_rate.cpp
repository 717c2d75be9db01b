#include "kernels/peak_rate.hpp"

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {

std::size_t multiply_add_loop(std::size_t rounds, float& sink) noexcept {
    constexpr std::size_t chains = register_count - 2;
    const Floats factor = Floats::all(0.5F * sink);
    Floats values[chains];
    MYOARRAY_UNROLL
    for (std::size_t i = 0; i < chains; ++i) {
        values[i] = Floats::all(static_cast<float>(i));
    }
    for (std::size_t round = 0; round < rounds; ++round) {
        MYOARRAY_UNROLL
        for (Floats& value : values) {
            value = mul_add(value, factor, factor);
        }
    }
    MYOARRAY_UNROLL
    for (const Floats& value : values) {
        sink += sum(value);
    }
    return rounds * chains * Floats::lanes;
}

}  // namespace myoarray::MYOARRAY_TARGET
