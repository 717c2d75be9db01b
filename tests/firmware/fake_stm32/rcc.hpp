#pragma once

// The clock tree, by chapter 7 of RM0090.

#include "world.hpp"

namespace fake {

struct Rcc {
    static constexpr Word cr = 0x40023800, pllcfgr = 0x40023804, cfgr = 0x40023808,
                          csr = 0x40023874, flash_acr = 0x40023C00;

    const double hsi_hz = 16e6 * (1 + option("FAKE_HSI_ERROR"));
    const double hse_hz = option("FAKE_CRYSTAL_HZ", 8e6);
    const bool pll_works = option("FAKE_PLL_BROKEN") == 0;
    double hse_on_at_s = 0, pll_on_at_s = 0;
    double apb1_hz = hsi_hz, apb2_hz = hsi_hz, timer_hz = hsi_hz;

    bool hse_ready() const { return hse_hz > 0 && field(cr, 16) && now_s > hse_on_at_s + 0.002; }
    bool pll_ready() const {
        return pll_works && field(cr, 24) && now_s > pll_on_at_s + 200e-6 &&
               (!field(pllcfgr, 22) || hse_ready());
    }

    Word read_cr() const {
        return (registers[cr] & ~(1U << 17 | 1U << 25)) | hse_ready() << 17 | pll_ready() << 25;
    }

    void write(Word address, Word value) {
        if (address == cr) {
            // What feeds the core cannot be switched off.
            value |= field(cfgr, 2, 2) == 2 ? 1U << 24 | field(pllcfgr, 22) << 16 : 0;
            hse_on_at_s = field(cr, 16) ? hse_on_at_s : now_s;
            pll_on_at_s = field(cr, 24) ? pll_on_at_s : now_s;
        } else if (address == pllcfgr) {
            require(!field(cr, 24), "the PLL is set while it runs");
            require(((value ^ registers[address]) & 0xF0BC8000) == 0, "reserved bits change");
        } else if (address == cfgr) {
            const bool to_pll = (value & 3) == 2 && pll_ready();
            value = (value & ~0xCU) | (to_pll ? 8 : 0);
        } else if (address == csr) {
            value = (value >> 24 & 1) != 0 ? 0 : registers[csr];
        }
        registers[address] = value;
        follow();
    }

    void follow() {
        double core_hz = hsi_hz, nominal = 16e6 / hsi_hz;
        if (field(cfgr, 2, 2) == 2) {
            nominal = field(pllcfgr, 22) ? 1 : nominal;
            const double in_hz = (field(pllcfgr, 22) ? hse_hz : hsi_hz) / field(pllcfgr, 0, 6);
            const double vco_hz = in_hz * field(pllcfgr, 6, 9);
            require(in_hz * nominal > 0.95e6 && in_hz * nominal < 2.1e6, "the PLL's input");
            require(vco_hz >= 100e6 && vco_hz <= 432e6, "the PLL's oscillator");
            core_hz = vco_hz / (2 + 2 * field(pllcfgr, 16, 2));
        }
        const auto divider = [](Word code) { return code < 4 ? 1 : 2 << (code - 4); };
        apb1_hz = core_hz / divider(field(cfgr, 10, 3));
        apb2_hz = core_hz / divider(field(cfgr, 13, 3));
        timer_hz = field(cfgr, 12) ? 2 * apb1_hz : apb1_hz;
        require(field(cfgr, 4, 4) == 0, "the AHB prescaler is not modelled");
        require(
            core_hz * nominal < 168.1e6 && apb1_hz * nominal < 42.1e6 && apb2_hz * nominal < 84.1e6,
            "a bus is too fast");
        require(core_hz * nominal <= 30e6 * (field(flash_acr, 0, 3) + 1), "too few wait states");
    }
};

}  // namespace fake
