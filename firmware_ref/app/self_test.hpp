#pragma once

// Has each channel convert the ADC's test signal and a short, and times the conversions.

#include <cstdint>

#include "app/ads129x.hpp"
#include "app/setup.hpp"
#include "boards/board.hpp"

namespace self_test {

struct Result {
    ads129x::State state = ads129x::State::not_found;  ///< The rest counts if this is `running`.
    std::uint64_t wrong_signal = 0;                    ///< Bit n is channel n.
    std::uint64_t noisy = 0;
    float signal_error = 0;  ///< The largest, relative.
    float noise_uv = 0;      ///< The highest RMS.
    float fs_hz = 0;         ///< By the board's clock.

    std::uint64_t failed() const noexcept { return wrong_signal | noisy; }
};

/// Takes 0.6 s. The ADCs are to be reset and stopped, and are left stopped.
Result run(const ads129x::Cascade& adcs, const Setup& setup, const board::Facts& facts) noexcept;

}  // namespace self_test
