#pragma once

// Brings the STM32F405's clocks from any state to 168 MHz, from the crystal if that starts.

#include <cstdint>

#include "boards/stm32f4/registers.hpp"

namespace stm32 {

struct Clocks {
    bool crystal, pll;
    std::uint32_t apb2_mhz;  ///< The timers of APB1 run as fast.
};

/// Waits for some 100 ms at 16 MHz, since a crystal can take tens of milliseconds to start.
inline bool becomes(Address address, std::uint32_t mask, std::uint32_t wanted) noexcept {
    for (int tries = 0; tries < 200000; ++tries) {
        if ((cpu::reg(address) & mask) == wanted) {
            return true;
        }
    }
    return false;
}

/// If the PLL does not lock, everything stays on the internal oscillator's 16 MHz.
inline Clocks start_clocks(std::uint32_t crystal_mhz) noexcept {
    constexpr std::uint32_t hsi_on = 1, hsi_ready = 2, hse_on = 1U << 16, hse_ready = 1U << 17,
                            hse_watched = 1U << 19, pll_on = 1U << 24, pll_ready = 1U << 25;
    constexpr std::uint32_t source = 3, source_in_use = 3U << 2, from_pll = 2;

    // The PLL takes settings only while it is off, and stops only when the core has left it.
    change(rcc_cr, hsi_on, hsi_on);
    becomes(rcc_cr, hsi_ready, hsi_ready);
    change(rcc_cfgr, source, 0);
    becomes(rcc_cfgr, source_in_use, 0);
    cpu::reg(rcc_cfgr) = 0;
    change(rcc_cr, pll_on | hse_on, crystal_mhz > 0 ? hse_on : 0);
    becomes(rcc_cr, pll_ready, 0);

    const bool crystal = crystal_mhz > 0 && becomes(rcc_cr, hse_ready, hse_ready);
    // A crystal that stops later raises the NMI, which restarts the device without it.
    change(rcc_cr, hse_on | hse_watched, crystal ? hse_on | hse_watched : 0);

    // Down to 2 MHz if that divides, for less jitter, or else to 1; up to 336; then / 2 and / 7.
    const std::uint32_t source_mhz = crystal ? crystal_mhz : 16;
    const std::uint32_t step_mhz = 2 - source_mhz % 2;
    constexpr std::uint32_t pll_fields = 0x0F437FFF, pll_from_hse = 1U << 22;
    change(rcc_pllcfgr, pll_fields,
           source_mhz / step_mhz | 336 / step_mhz << 6 | (crystal ? pll_from_hse : 0) | 7U << 24);
    change(rcc_cr, pll_on, pll_on);
    cpu::reg(flash_acr) = 5U | 7U << 8;  // five wait states, prefetch and both caches
    if (becomes(rcc_cr, pll_ready, pll_ready) && becomes(flash_acr, 7, 5)) {
        cpu::reg(rcc_cfgr) = 5U << 10 | 4U << 13;  // APB1 at a quarter, APB2 at half
        change(rcc_cfgr, source, from_pll);
        if (becomes(rcc_cfgr, source_in_use, from_pll << 2)) {
            return {crystal, true, 84};
        }
        cpu::reg(rcc_cfgr) = 0;
    }
    return {false, false, 16};
}

}  // namespace stm32
