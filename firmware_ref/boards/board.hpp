#pragma once

// All that the firmware asks of a board. To port it, define `board` in boards/<name>.cpp, and
// state the chip's memory there in two comment lines, as the other board files do.

#include <cstdint>

#include "myoarray/span.hpp"

namespace board {

/// Sets up clocks, pins, SPI (mode 1) and the UART, and starts a watchdog of about one second.
void init() noexcept;
void feed_watchdog() noexcept;

/// Waits at least this long: from 1 us to 50 ms.
void delay_us(std::uint32_t duration_us) noexcept;

/// Sleeps until an interrupt is pending. Called with interrupts held back, and nothing to do.
void sleep() noexcept;

/// Drives the ADC's chip select, which is low when `selected`.
void select_adc(bool selected) noexcept;
void write_adc(std::uint8_t byte) noexcept;
/// Clocks bytes in while sending zeros.
void read_adc(myoarray::Span<std::uint8_t> bytes) noexcept;
/// Whether a falling edge of the ADC's data-ready pin calls `app::on_data_ready`.
void enable_data_ready(bool enabled) noexcept;

/// Has the UART send, in the background, until `app::next_byte_to_send` gives no more.
void start_sending() noexcept;

/// Every peripheral interrupt arrives here, with its number.
void on_interrupt(unsigned number) noexcept;

}  // namespace board

/// What a board calls.
namespace app {

[[noreturn]] void run() noexcept;
void on_data_ready() noexcept;
void on_byte_received(std::uint8_t byte) noexcept;
[[nodiscard]] bool next_byte_to_send(std::uint8_t& byte) noexcept;

}  // namespace app
