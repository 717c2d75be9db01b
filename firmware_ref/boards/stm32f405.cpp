// An STM32F405. It has not run on silicon; docs/firmware.md says what each part has run on.
//
// FLASH: ORIGIN = 0x08000000, LENGTH = 1024K
// RAM: ORIGIN = 0x20000000, LENGTH = 128K
//
// PA5 SCLK, PA6 MISO, PA7 MOSI (SPI1); PC0 to PC7 chip selects; PA0 data ready (TIM2, channel 1);
// PB12 PWDN, PB13 RESET, PB14 START; PA9 TX, PA10 RX (USART1).

#include <initializer_list>

#include "app/settings.hpp"
#include "boards/board.hpp"
#include "boards/stm32f4/clocks.hpp"
#include "boards/stm32f4/registers.hpp"

static_assert(settings::crystal_mhz == 0 ||
                  (settings::crystal_mhz >= 4 && settings::crystal_mhz <= 26),
              "The oscillator takes a crystal of 4 to 26 MHz");

namespace board {
namespace {

using namespace stm32;
using cpu::reg;

constexpr unsigned first_adc_pin = 12;  // of port B, in the order of AdcPin

constexpr DmaStream spi_in{0}, spi_out{3}, uart_in{2}, uart_out{7};
constexpr std::uint32_t spi_channel = 3U << 25, uart_channel = 4U << 25;
constexpr std::uint32_t dma_on = 1, interrupt_when_done = 1U << 4, to_peripheral = 1U << 6,
                        circular = 1U << 8, advancing = 1U << 10, urgent = 3U << 16;
/// All five flags of streams 0 and 4, and of streams 3 and 7.
constexpr std::uint32_t first_flags = 0x3D, last_flags = 0x3DU << 22;
constexpr std::uint32_t captured = 1U << 1, wake_time = 1U << 2;  // in TIM2's SR and DIER

/// A cascade needs 10.5 MHz. One ADC gets half, which is kinder to loose wires.
constexpr std::uint32_t spi_divider_code = settings::adcs > 1 ? 2 : 3;

std::uint32_t ticks_per_us = 0;
std::uint8_t zero = 0;  // what DMA sends while it reads
bool sending = false;
volatile std::uint8_t received[settings::receive_bytes];
std::size_t received_at = 0;

ResetCause take_reset_cause() noexcept {
    const std::uint32_t flags = reg(rcc_csr);
    change(rcc_csr, 1U << 24, 1U << 24);  // they add up until they are cleared
    const auto has = [flags](unsigned bit) { return (flags >> bit & 1) != 0; };
    // Power-on sets the brown-out flag too, and every reset that of the pin.
    return has(27)              ? ResetCause::power_on
           : has(25)            ? ResetCause::brown_out
           : has(29) || has(30) ? ResetCause::watchdog
           : has(28) ? (cpu::fatal_exception() != 0 ? ResetCause::fault : ResetCause::software)
           : has(26) ? ResetCause::pin
                     : ResetCause::unknown;
}

/// Gives peripherals their clock, and undoes whatever a bootloader did to those of `reset`.
void switch_on(Address enables, Address resets, std::uint32_t clocked,
               std::uint32_t reset) noexcept {
    change(enables, clocked, clocked);
    change(resets, reset, reset);
    change(resets, reset, 0);
}

enum class Pull : std::uint32_t { none = 0, up = 1, down = 2 };

void set_pin(Address port, std::size_t pin, bool high) noexcept {
    reg(port + bsrr) = 1U << (high ? pin : pin + 16);
}

/// Makes a pin a low output (`function` 0), or gives it to a peripheral.
void set_up_pin(Address port, unsigned pin, std::uint32_t function,
                Pull pull = Pull::none) noexcept {
    const unsigned pair = 2 * pin, nibble = 4 * (pin % 8);
    set_pin(port, pin, false);
    change(port + afrl + Address{4} * (pin / 8), 15U << nibble, function << nibble);
    change(port + otyper, 1U << pin, 0);
    change(port + ospeedr, 3U << pair, 1U << pair);  // 25 MHz
    change(port + pupdr, 3U << pair, static_cast<std::uint32_t>(pull) << pair);
    change(port + moder, 3U << pair, (function == 0 ? 1U : 2U) << pair);
}

void set_up_pins() noexcept {
    for (unsigned adc = 0; adc < settings::adcs; ++adc) {
        set_up_pin(gpioc, adc, 0);
    }
    for (const unsigned pin : {0U, 1U, 2U}) {
        set_up_pin(gpiob, first_adc_pin + pin, 0);
    }
    set_up_pin(gpioa, 0, 1, Pull::down);  // so that a loose wire gives no edges
    set_up_pin(gpioa, 5, 5);
    set_up_pin(gpioa, 6, 5, Pull::down);  // so that an absent ADC reads as zeros
    set_up_pin(gpioa, 7, 5);
    set_up_pin(gpioa, 9, 7);
    set_up_pin(gpioa, 10, 7, Pull::up);
}

void start_dma(DmaStream stream, const volatile void* memory, std::size_t size,
               std::uint32_t mode) noexcept {
    cpu::finish_accesses();
    reg(stream.m0ar) = cpu::bus_address(memory);
    reg(stream.ndtr) = static_cast<std::uint32_t>(size);
    reg(stream.cr) = mode;
    reg(stream.cr) = mode | dma_on;
}

void send_next() noexcept {
    reg(dma2_hifcr) = last_flags;
    const myoarray::Span<const std::uint8_t> bytes = app::next_to_send();
    sending = !bytes.empty();
    if (sending) {
        start_dma(uart_out, bytes.data(), bytes.size(),
                  uart_channel | to_peripheral | advancing | interrupt_when_done);
    }
}

/// Where DMA does not answer, as under QEMU, the device can still say how far it came.
void send_without_dma() noexcept {
    constexpr std::uint32_t empty = 1U << 7;
    for (auto bytes = app::next_to_send(); !bytes.empty(); bytes = app::next_to_send()) {
        for (const std::uint8_t byte : bytes) {
            becomes(usart_sr, empty, empty);
            reg(usart_dr) = byte;
        }
    }
}

}  // namespace

Facts init() noexcept {
    reg(iwdg_kr) = 0xCCCC;  // start
    reg(iwdg_kr) = 0x5555;  // unlock
    reg(iwdg_pr) = 3;       // 32 kHz / 32
    reg(iwdg_rlr) = 1000;
    feed_watchdog();
    const ResetCause cause = take_reset_cause();
    const Clocks clocks = start_clocks(settings::crystal_mhz);
    ticks_per_us = clocks.apb2_mhz;

    constexpr std::uint32_t ports_a_to_c = 7, dma2 = 1U << 22, tim2 = 1;
    constexpr std::uint32_t usart1_and_spi1 = 1U << 4 | 1U << 12;
    switch_on(rcc_ahb1enr, rcc_ahb1rstr, ports_a_to_c | dma2, dma2);
    switch_on(rcc_apb1enr, rcc_apb1rstr, tim2, tim2);
    switch_on(rcc_apb2enr, rcc_apb2rstr, usart1_and_spi1, usart1_and_spi1);

    // Mode 1, master, chip select by software; then on.
    reg(spi_cr1) = 1U | 1U << 2 | spi_divider_code << 3 | 3U << 8;
    change(spi_cr1, 1U << 6, 1U << 6);
    reg(spi_in.par) = spi_dr;
    reg(spi_out.par) = spi_dr;

    reg(uart_in.par) = usart_dr;
    reg(uart_out.par) = usart_dr;
    start_dma(uart_in, received, sizeof received, uart_channel | advancing | circular);
    reg(usart_brr) = (clocks.apb2_mhz * 1000000 + settings::baud / 2) / settings::baud;
    reg(usart_cr3) = 3U << 6;                       // DMA both ways
    reg(usart_cr1) = 1U << 13 | 1U << 3 | 1U << 2;  // on; send and receive
    set_up_pins();

    reg(tim2_arr) = 0xFFFFFFFF;
    reg(tim2_ccmr1) = 1U | 3U << 4;  // channel 1 captures its own pin, once 8 samples agree
    reg(tim2_ccer) = 3;              // on the falling edge
    reg(tim2_dier) = wake_time;
    reg(tim2_cr1) = 1;
    cpu::enable_interrupt(tim2_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(dma2_stream0_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(dma2_stream7_interrupt, cpu::Priority::low);

    // 216 bits, the wait before chip select rises, and 1000 cycles, generously, of interrupts.
    const std::uint32_t read_us = ((216U << (spi_divider_code + 1)) + 500) / ticks_per_us + 3;
    return {cause, clocks.crystal, clocks.pll, ticks_per_us * 1000000, read_us};
}

void feed_watchdog() noexcept { reg(iwdg_kr) = 0xAAAA; }

std::uint32_t ticks() noexcept { return reg(tim2_cnt); }

void delay_us(std::uint32_t duration_us) noexcept {
    for (const std::uint32_t began = ticks(); ticks() - began <= duration_us * ticks_per_us;) {
    }
}

void sleep() noexcept {
    reg(tim2_ccr2) = ticks() + 20000 * ticks_per_us;
    cpu::wait_for_interrupt();
}

void set_adc_pin(AdcPin pin, bool high) noexcept {
    set_pin(gpiob, first_adc_pin + static_cast<unsigned>(pin), high);
}

void select_adc(std::size_t adc, bool selected) noexcept { set_pin(gpioc, adc, !selected); }

std::uint8_t exchange(std::uint8_t byte) noexcept {
    constexpr std::uint32_t arrived = 1;
    reg(spi_dr) = byte;
    becomes(spi_sr, arrived, arrived);
    return static_cast<std::uint8_t>(reg(spi_dr));
}

void start_reading(myoarray::Span<std::uint8_t> bytes) noexcept {
    // In the manual's order: requests for what comes in, both streams, requests for what goes out.
    reg(spi_cr2) = 1;
    start_dma(spi_in, bytes.data(), bytes.size(),
              spi_channel | advancing | urgent | interrupt_when_done);
    start_dma(spi_out, &zero, bytes.size(), spi_channel | to_peripheral);
    reg(spi_cr2) = 3;
}

void enable_data_ready(bool enabled) noexcept {
    reg(tim2_sr) = ~captured;
    reg(tim2_dier) = enabled ? captured | wake_time : wake_time;
}

void start_sending() noexcept {
    if (reg(uart_out.par) != usart_dr) {
        send_without_dma();
        return;
    }
    const cpu::InterruptsHeld held;
    if (!sending) {
        send_next();
    }
}

bool receive(std::uint8_t& byte) noexcept {
    // The counter runs down, and starts again at the buffer's size.
    if (received_at == (sizeof received - reg(uart_in.ndtr)) % sizeof received) {
        return false;
    }
    byte = received[received_at];
    received_at = (received_at + 1) % sizeof received;
    return true;
}

void on_interrupt(unsigned number) noexcept {
    if (number == tim2_interrupt) {
        reg(tim2_sr) = ~wake_time;
        if ((reg(tim2_sr) & reg(tim2_dier) & captured) != 0) {
            app::on_data_ready(reg(tim2_ccr1));  // reading it clears the flag
        }
    } else if (number == dma2_stream0_interrupt) {
        reg(dma2_lifcr) = first_flags | last_flags;
        reg(spi_cr2) = 0;
        app::on_read();
    } else if (number == dma2_stream7_interrupt) {
        send_next();
    }
}

}  // namespace board
