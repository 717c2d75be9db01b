#pragma once

// The registers of an STM32F405 that the board uses, named as in ST's reference manual RM0090.

#include <cstdint>

#include "cortex_m/cpu.hpp"

namespace stm32 {

using Address = std::uintptr_t;

inline constexpr Address rcc_cr = 0x40023800, rcc_pllcfgr = 0x40023804, rcc_cfgr = 0x40023808,
                         rcc_ahb1rstr = 0x40023810, rcc_apb1rstr = 0x40023820,
                         rcc_apb2rstr = 0x40023824, rcc_ahb1enr = 0x40023830,
                         rcc_apb1enr = 0x40023840, rcc_apb2enr = 0x40023844, rcc_csr = 0x40023874;
inline constexpr Address flash_acr = 0x40023C00;
inline constexpr Address iwdg_kr = 0x40003000, iwdg_pr = 0x40003004, iwdg_rlr = 0x40003008;
inline constexpr Address spi_cr1 = 0x40013000, spi_cr2 = 0x40013004, spi_sr = 0x40013008,
                         spi_dr = 0x4001300C;
inline constexpr Address usart_sr = 0x40011000, usart_dr = 0x40011004, usart_brr = 0x40011008,
                         usart_cr1 = 0x4001100C, usart_cr3 = 0x40011014;
inline constexpr Address tim2_cr1 = 0x40000000, tim2_dier = 0x4000000C, tim2_sr = 0x40000010,
                         tim2_ccmr1 = 0x40000018, tim2_ccer = 0x40000020, tim2_cnt = 0x40000024,
                         tim2_arr = 0x4000002C, tim2_ccr1 = 0x40000034, tim2_ccr2 = 0x40000038;
inline constexpr Address dma2_lifcr = 0x40026408, dma2_hifcr = 0x4002640C;

inline constexpr Address gpioa = 0x40020000, gpiob = 0x40020400, gpioc = 0x40020800;
inline constexpr Address moder = 0x00, otyper = 0x04, ospeedr = 0x08, pupdr = 0x0C, bsrr = 0x18,
                         afrl = 0x20;

/// One of DMA2's eight.
struct DmaStream {
    constexpr explicit DmaStream(unsigned number) noexcept
        : cr(0x40026410 + 0x18 * number), ndtr(cr + 4), par(cr + 8), m0ar(cr + 12) {}
    Address cr, ndtr, par, m0ar;
};

inline constexpr unsigned tim2_interrupt = 28, dma2_stream0_interrupt = 56,
                          dma2_stream7_interrupt = 70;

/// Gives the bits of `mask` the values in `bits`, whatever they were.
inline void change(Address address, std::uint32_t mask, std::uint32_t bits) noexcept {
    cpu::reg(address) = (cpu::reg(address) & ~mask) | bits;
}

}  // namespace stm32
