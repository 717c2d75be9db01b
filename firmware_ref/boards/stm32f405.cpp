// An STM32F405 on its internal oscillator. This file has not run on silicon.
//
// FLASH: ORIGIN = 0x08000000, LENGTH = 1024K
// RAM: ORIGIN = 0x20000000, LENGTH = 128K
//
// PA4 chip select, PA5 SCLK, PA6 MISO, PA7 MOSI (SPI1); PB0 data ready; PA9 TX, PA10 RX (USART1).

#include "app/ads129x.hpp"
#include "app/settings.hpp"
#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"

static_assert(settings::fs_hz == static_cast<float>(ads129x::nearest_rate_hz(settings::fs_hz)),
              "On its own oscillator the ADC samples at 1000, 2000, 4000 or 8000 Hz");

namespace board {
namespace {

using cpu::reg;

constexpr std::uintptr_t rcc_cr = 0x40023800, rcc_pllcfgr = 0x40023804, rcc_cfgr = 0x40023808,
                         rcc_ahb1enr = 0x40023830, rcc_apb2enr = 0x40023844;
constexpr std::uintptr_t flash_acr = 0x40023C00;
constexpr std::uintptr_t gpioa_moder = 0x40020000, gpioa_ospeedr = 0x40020008,
                         gpioa_pupdr = 0x4002000C, gpioa_bsrr = 0x40020018, gpioa_afrl = 0x40020020;
constexpr std::uintptr_t gpiob_pupdr = 0x4002040C;
constexpr std::uintptr_t spi_cr1 = 0x40013000, spi_sr = 0x40013008, spi_dr = 0x4001300C;
constexpr std::uintptr_t usart_sr = 0x40011000, usart_dr = 0x40011004, usart_brr = 0x40011008,
                         usart_cr1 = 0x4001100C;
constexpr std::uintptr_t syscfg_exticr1 = 0x40013808;
constexpr std::uintptr_t exti_imr = 0x40013C00, exti_ftsr = 0x40013C0C, exti_pr = 0x40013C14;
constexpr std::uintptr_t iwdg_kr = 0x40003000, iwdg_pr = 0x40003004, iwdg_rlr = 0x40003008;

constexpr unsigned exti0_interrupt = 6, usart1_interrupt = 37;
constexpr unsigned chip_select_pin = 4;
constexpr std::uint32_t usart_on = 1U << 13 | 1U << 5 | 1U << 3 | 1U << 2;  // UE RXNEIE TE RE

std::uint32_t core_mhz = 16, apb2_mhz = 16;

bool becomes(std::uintptr_t address, std::uint32_t mask, std::uint32_t wanted) noexcept {
    for (int tries = 0; tries < 10000; ++tries) {
        if ((reg(address) & mask) == wanted) {
            return true;
        }
    }
    return false;
}

/// 168 MHz from the PLL. If that does not lock, the core stays at 16 MHz.
void raise_clock() noexcept {
    constexpr std::uint32_t pll_on = 1U << 24, pll_ready = 1U << 25;
    constexpr std::uint32_t reserved = 0xF0BC8000;
    // 16 MHz / 8 * 168 / 2, and / 7 for the 48 MHz domain
    reg(rcc_pllcfgr) = (reg(rcc_pllcfgr) & reserved) | 8U | 168U << 6 | 7U << 24;
    reg(rcc_cr) = reg(rcc_cr) | pll_on;
    reg(flash_acr) = 5U | 7U << 8;  // five wait states, prefetch and both caches
    if (becomes(rcc_cr, pll_ready, pll_ready) && becomes(flash_acr, 7, 5)) {
        reg(rcc_cfgr) = 5U << 10 | 4U << 13;  // APB1 at a quarter, APB2 at half
        reg(rcc_cfgr) = reg(rcc_cfgr) | 2U;   // core on the PLL
        while (!becomes(rcc_cfgr, 3U << 2, 2U << 2)) {
        }
        core_mhz = 168;
        apb2_mhz = 84;
    }
}

/// Makes a pin of port A an output (`function` 0), or gives it to a peripheral.
void set_up_pin(unsigned pin, std::uint32_t function) noexcept {
    const std::uintptr_t afr = gpioa_afrl + 4 * (pin / 8);
    reg(afr) = reg(afr) | function << 4 * (pin % 8);
    reg(gpioa_ospeedr) = reg(gpioa_ospeedr) | 1U << 2 * pin;
    reg(gpioa_moder) = reg(gpioa_moder) | (function == 0 ? 1U : 2U) << 2 * pin;
}

std::uint8_t exchange(std::uint8_t byte) noexcept {
    constexpr std::uint32_t received = 1;
    reg(spi_dr) = byte;
    while ((reg(spi_sr) & received) == 0) {
    }
    return static_cast<std::uint8_t>(reg(spi_dr));
}

void feed_uart() noexcept {
    constexpr std::uint32_t empty = 1U << 7;  // TXE, and its interrupt enable
    std::uint8_t byte = 0;
    while ((reg(usart_sr) & empty) != 0) {
        if (!app::next_byte_to_send(byte)) {
            reg(usart_cr1) = usart_on;
            return;
        }
        reg(usart_dr) = byte;
    }
    reg(usart_cr1) = usart_on | empty;
}

}  // namespace

void init() noexcept {
    reg(iwdg_kr) = 0xCCCC;  // start
    reg(iwdg_kr) = 0x5555;  // unlock
    reg(iwdg_pr) = 3;       // 32 kHz / 32
    reg(iwdg_rlr) = 1000;
    reg(rcc_ahb1enr) = reg(rcc_ahb1enr) | 3U;                             // ports A and B
    reg(rcc_apb2enr) = reg(rcc_apb2enr) | 1U << 4 | 1U << 12 | 1U << 14;  // USART1, SPI1, SYSCFG
    raise_clock();

    reg(gpioa_bsrr) = 1U << chip_select_pin;
    set_up_pin(chip_select_pin, 0);
    for (const unsigned pin : {5U, 6U, 7U}) {
        set_up_pin(pin, 5);
    }
    for (const unsigned pin : {9U, 10U}) {
        set_up_pin(pin, 7);
    }
    reg(gpioa_pupdr) = reg(gpioa_pupdr) | 1U << 2 * 10;  // pull up RX
    reg(gpiob_pupdr) = reg(gpiob_pupdr) | 1U;            // and data ready

    // Mode 1, master, clock / 16, chip select by software; then on.
    reg(spi_cr1) = 1U | 1U << 2 | 3U << 3 | 3U << 8;
    reg(spi_cr1) = reg(spi_cr1) | 1U << 6;

    reg(usart_brr) = (apb2_mhz * 1000000 + settings::baud / 2) / settings::baud;
    reg(usart_cr1) = usart_on;
    reg(syscfg_exticr1) = 1;  // line 0 from port B
    reg(exti_ftsr) = 1;
    // Reading a frame takes longer than a byte on the UART, so the UART may interrupt it.
    cpu::enable_interrupt(usart1_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(exti0_interrupt, cpu::Priority::low);
}

void feed_watchdog() noexcept { reg(iwdg_kr) = 0xAAAA; }

void delay_us(std::uint32_t duration_us) noexcept { cpu::wait_cycles(duration_us * core_mhz); }

void sleep() noexcept { cpu::wait_for_interrupt(); }

void select_adc(bool selected) noexcept {
    reg(gpioa_bsrr) = 1U << (selected ? chip_select_pin + 16 : chip_select_pin);
}

void write_adc(std::uint8_t byte) noexcept { exchange(byte); }

void read_adc(myoarray::Span<std::uint8_t> bytes) noexcept {
    for (std::uint8_t& byte : bytes) {
        byte = exchange(0);
    }
}

void enable_data_ready(bool enabled) noexcept {
    reg(exti_pr) = 1;
    reg(exti_imr) = enabled ? 1 : 0;
}

void start_sending() noexcept {
    const cpu::InterruptsHeld held;
    feed_uart();
}

void on_interrupt(unsigned number) noexcept {
    if (number == exti0_interrupt) {
        reg(exti_pr) = 1;
        app::on_data_ready();
    } else if (number == usart1_interrupt) {
        constexpr std::uint32_t received_or_overrun = 1U << 5 | 1U << 3;
        if ((reg(usart_sr) & received_or_overrun) != 0) {
            app::on_byte_received(static_cast<std::uint8_t>(reg(usart_dr)));
        }
        feed_uart();
    }
}

}  // namespace board
