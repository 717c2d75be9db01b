#pragma once

#include <cstddef>
#include <cstdint>

#include "myoarray/span.hpp"

namespace selftest {

/// Smoothed noise that takes a whole number of samples from one row to the next.
class TravellingNoise {
public:
    /// All rows together may take up to 255 samples.
    explicit TravellingNoise(std::size_t delay) noexcept : delay_(delay) {
        for (std::size_t n = 0; n < kept; ++n) {
            advance();
        }
    }

    void fill(myoarray::Rows<float> block) noexcept {
        for (std::size_t n = 0; n < block.length; ++n) {
            advance();
            for (std::size_t row = 0; row < block.count; ++row) {
                block[row][n] = past_[(now_ - row * delay_) % kept];
            }
        }
    }

private:
    static constexpr std::size_t kept = 256;
    static constexpr float smoothing = 0.5F;  ///< At 2 kHz, about the band of EMG.

    void advance() noexcept {
        random_ = random_ * 1664525 + 1013904223;
        float value = static_cast<float>(random_ >> 22) - 511.5F;
        for (float& stage : stages_) {
            value = stage += smoothing * (value - stage);
        }
        past_[++now_ % kept] = value;
    }

    std::size_t delay_, now_ = 0;
    std::uint32_t random_ = 1;
    float stages_[3] = {}, past_[kept] = {};
};

}  // namespace selftest
