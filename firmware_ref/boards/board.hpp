#pragma once

// All that the firmware asks of a board. To port it, define `board` in boards/<name>.cpp, and
// state the chip's memory there in two comment lines, as the other board files do.

#include <cstddef>
#include <cstdint>

#include "myoarray/span.hpp"

namespace board {

/// The values are part of the packet format.
enum class ResetCause : std::uint8_t {
    unknown = 0,
    power_on = 1,
    pin = 2,
    brown_out = 3,
    watchdog = 4,
    software = 5,
    fault = 6,
};

struct Facts {
    ResetCause reset_cause;
    bool crystal;  ///< Whether `ticks` is good enough to judge the ADC's clock by.
    bool full_speed;
    std::uint32_t ticks_per_s;
    std::uint32_t adc_read_us;  ///< To fetch one ADC's frame, its interrupt included.
};

/// Sets up clocks, pins, SPI (mode 1) and the UART, and starts a watchdog of about one second.
/// Every pin towards the ADCs is left low. Assumes nothing of what a bootloader did.
Facts init() noexcept;
void feed_watchdog() noexcept;

/// A clock of at least 1 MHz that wraps at 2^32, and not within ten seconds.
std::uint32_t ticks() noexcept;
/// Waits at least this long: from 1 us to 50 ms. Interrupts call it too.
void delay_us(std::uint32_t duration_us) noexcept;
/// Sleeps until an interrupt is pending, and 20 ms at most. Called with interrupts held back.
void sleep() noexcept;

/// The ADCs have these in common.
enum class AdcPin : std::uint8_t { pwdn, reset, start };
void set_adc_pin(AdcPin pin, bool high) noexcept;
/// Drives one ADC's chip select, which is low when `selected`.
void select_adc(std::size_t adc, bool selected) noexcept;
/// One byte each way, for commands. It waits.
std::uint8_t exchange(std::uint8_t byte) noexcept;
/// Clocks bytes in from the selected ADC while sending zeros, in the background. Then it calls
/// `app::on_read`, which neither interrupts `app::on_data_ready` nor is interrupted by it.
void start_reading(myoarray::Span<std::uint8_t> bytes) noexcept;
/// Whether a falling edge of the first ADC's data-ready pin calls `app::on_data_ready`.
void enable_data_ready(bool enabled) noexcept;

/// Has the UART send, in the background, until `app::next_to_send` gives no more.
void start_sending() noexcept;
/// The next byte from the host, out of a buffer of `settings::receive_bytes`.
[[nodiscard]] bool receive(std::uint8_t& byte) noexcept;

/// Every peripheral interrupt arrives here, with its number.
void on_interrupt(unsigned number) noexcept;

}  // namespace board

/// What a board calls.
namespace app {

/// Never inlined, so that none of it can run before the FPU is switched on.
[[noreturn, gnu::noinline]] void run() noexcept;
/// `edge_ticks` is the time of the latest edge, as a timer caught it, however late the call is.
void on_data_ready(std::uint32_t edge_ticks) noexcept;
void on_read() noexcept;
/// Frees the bytes of the call before, and gives the next. They stay in place until the next call.
myoarray::Span<const std::uint8_t> next_to_send() noexcept;

}  // namespace app
