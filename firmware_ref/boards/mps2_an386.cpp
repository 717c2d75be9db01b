// QEMU's mps2-an386. It has no ADC: a model of one stands behind the SPI functions, a timer is
// its data-ready pin, and its conversions come from the host's file `frames.bin`.
//
// FLASH: ORIGIN = 0x00000000, LENGTH = 4096K
// RAM: ORIGIN = 0x20000000, LENGTH = 4096K
//
// `frames.bin` holds the chip's ID byte, a byte that is 1 if the ADC is to fall silent at the end,
// and then frames. Otherwise the end of the file ends the emulation, after `usage.bin` is written.

#include "app/settings.hpp"
#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"
#include "emulation/ads129x_model.hpp"
#include "emulation/host.hpp"

namespace board {
namespace {

using cpu::reg;

constexpr std::uint32_t clock_hz = 25000000;
constexpr std::uintptr_t timer_control = 0x40000000, timer_reload = 0x40000008,
                         timer_clear = 0x4000000C;
constexpr std::uintptr_t uart_data = 0x40004000, uart_state = 0x40004004, uart_control = 0x40004008,
                         uart_clear = 0x4000400C, uart_divider = 0x40004010;
constexpr std::uintptr_t watchdog_load = 0x40008000, watchdog_control = 0x40008008,
                         watchdog_clear = 0x4000800C;
constexpr unsigned received_interrupt = 0, sent_interrupt = 1, timer_interrupt = 8;

Ads129xModel adc;
int frames_file = -1;
bool silent_at_end = false;
volatile bool at_end = false;

std::uint64_t awake_ticks = 0;
std::uint32_t woke_at = 0;

bool uart_full() noexcept { return (reg(uart_state) & 1) != 0; }

void feed_uart() noexcept {
    std::uint8_t byte = 0;
    while (!uart_full() && app::next_byte_to_send(byte)) {
        reg(uart_data) = byte;
    }
}

[[noreturn]] void finish() noexcept {
    const std::uint64_t usage[] = {awake_ticks * host::tick_ns, cpu::peak_stack_bytes()};
    host::save("usage.bin", usage, sizeof usage);
    host::exit();
}

}  // namespace

void init() noexcept {
    reg(watchdog_load) = clock_hz;
    reg(watchdog_control) = 3;  // warn, then reset
    reg(uart_divider) = clock_hz / settings::baud;
    reg(uart_control) = 0xF;  // send and receive, each with its interrupt
    reg(timer_reload) =
        static_cast<std::uint32_t>(static_cast<float>(clock_hz) / settings::fs_hz) - 1;
    cpu::enable_interrupt(received_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(sent_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(timer_interrupt, cpu::Priority::low);

    std::uint8_t header[2] = {};
    frames_file = host::open_to_read("frames.bin");
    if (host::read(frames_file, header)) {
        adc.power_on(header[0]);
        silent_at_end = header[1] == 1;
    }
}

void feed_watchdog() noexcept { reg(watchdog_clear) = 1; }

/// Only the model cares about delays, and it need not wait for them to pass.
void delay_us(std::uint32_t duration_us) noexcept { adc.elapse_us(duration_us); }

void sleep() noexcept {
    if (woke_at != 0) {  // start-up is not counted
        awake_ticks += host::ticks() - woke_at;
    }
    if (at_end && !silent_at_end) {
        feed_uart();
        if (!uart_full()) {
            finish();
        }
    }
    cpu::wait_for_interrupt();
    woke_at = host::ticks();
}

void select_adc(bool selected) noexcept { adc.select(selected); }

void write_adc(std::uint8_t byte) noexcept { adc.exchange(byte); }

void read_adc(myoarray::Span<std::uint8_t> bytes) noexcept { adc.read(bytes); }

void enable_data_ready(bool enabled) noexcept { reg(timer_control) = enabled ? 9 : 0; }

void start_sending() noexcept {
    const cpu::InterruptsHeld held;
    feed_uart();
}

void on_interrupt(unsigned number) noexcept {
    if (number == timer_interrupt) {
        reg(timer_clear) = 1;
        if (adc.converting()) {
            at_end = !host::read(frames_file, adc.next_frame());
            if (!at_end) {
                app::on_data_ready();
            }
        }
    } else if (number == received_interrupt) {
        reg(uart_clear) = 2;
        app::on_byte_received(static_cast<std::uint8_t>(reg(uart_data)));
    } else if (number == sent_interrupt) {
        reg(uart_clear) = 1;
        feed_uart();
    }
}

}  // namespace board
