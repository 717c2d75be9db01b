// QEMU's mps2-an386 (Cortex-M4F) and mps2-an500 (Cortex-M7), whose peripherals are alike. They have
// no ADC: models stand behind the SPI functions, and a timer is their data-ready pin.
//
// FLASH: ORIGIN = 0x00000000, LENGTH = 4096K
// RAM: ORIGIN = 0x20000000, LENGTH = 4096K
//
// The host's file `frames.bin` holds a `Scene`, and then the electrodes, as frames. Its end ends
// the emulation, after `usage.bin` is written. `commands.bin` arrives before anything on the UART.

#include <algorithm>

#include "app/ring.hpp"
#include "app/setup.hpp"
#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"
#include "emulation/ads129x_model.hpp"
#include "emulation/host.hpp"

namespace board {
namespace {

using cpu::reg;

constexpr std::uint32_t clock_hz = 25000000;
constexpr std::uintptr_t timer_control = 0x40000000, timer_value = 0x40000004,
                         timer_reload = 0x40000008, timer_clear = 0x4000000C;
constexpr std::uintptr_t uart_data = 0x40004000, uart_state = 0x40004004, uart_control = 0x40004008,
                         uart_clear = 0x4000400C, uart_divider = 0x40004010;
constexpr std::uintptr_t watchdog_load = 0x40008000, watchdog_control = 0x40008008,
                         watchdog_clear = 0x4000800C;
constexpr unsigned received_interrupt = 0, sent_interrupt = 1, timer_interrupt = 8;
constexpr std::uint32_t longest_sleep_ticks = clock_hz / 50;
constexpr std::uint32_t adc_read_us = 1;  // a copy in memory, so any recording's rate will do

struct Scene {
    std::uint8_t id, input_gain, silent_at_end, adcs;
    float clock_error;                    ///< Relative, of the ADCs' oscillator.
    std::uint32_t stall_at_us, stall_us;  ///< Interrupts are held back for so long.
} scene;

Ads129xCascade<settings::adcs> adcs;
Ads129xModel* selected_adc = nullptr;
bool read_done = false;
int frames_file = -1, commands_file = -1;
bool pulsing = false, playing = false;  // the second: from the file
volatile bool at_end = false;

std::uint32_t started_at = 0, next_edge = 0, edge_fraction = 0, period_256ths = 0;
/// In real time QEMU wakes late when its host is busy. The ADCs' time stands still meanwhile.
std::uint32_t overslept_ticks = 0;
std::uint64_t awake_ticks = 0;
std::uint32_t woke_at = 0;

myoarray::Span<const std::uint8_t> unsent;
Ring<std::uint8_t, settings::receive_bytes> received;

/// Has the ADCs convert, and returns the time of their edge.
std::uint32_t convert() noexcept {
    for (Ads129xModel& adc : adcs) {
        if (playing && !host::read(frames_file, adc.electrodes())) {
            at_end = true;
            pulsing = false;
        }
        adc.convert();
    }
    const std::uint32_t edge = next_edge;
    edge_fraction = edge_fraction % 256 + period_256ths;
    next_edge += edge_fraction / 256;
    return edge;
}

void on_timer() noexcept {
    reg(timer_clear) = 1;
    if (!pulsing) {
        return;
    }
    // Edges that passed while the interrupt was held back merge into one call, as on any chip.
    std::uint32_t edge = 0;
    std::int32_t ticks_left = 0;
    do {
        edge = convert();
        ticks_left = static_cast<std::int32_t>(next_edge - ticks());
    } while (ticks_left <= 0);
    if (pulsing) {
        reg(timer_value) = static_cast<std::uint32_t>(ticks_left);
        app::on_data_ready(edge);
        while (read_done) {
            read_done = false;
            app::on_read();
        }
    }
}

void feed_uart() noexcept {
    while ((reg(uart_state) & 1) == 0 &&
           !(unsent.empty() && (unsent = app::next_to_send()).empty())) {
        reg(uart_data) = unsent[0];
        unsent = unsent.subspan(1, unsent.size() - 1);
    }
}

[[noreturn]] void finish() noexcept {
    const std::uint64_t usage[] = {awake_ticks * host::tick_ns, cpu::peak_stack_bytes()};
    host::save("usage.bin", usage, sizeof usage);
    host::exit();
}

[[gnu::noinline]] void take_from_file() noexcept {
    feed_watchdog();  // no line is as fast as this file
    if (std::uint8_t byte = 0; host::read(commands_file, {&byte, 1})) {
        const cpu::InterruptsHeld held;
        received.push(byte);
    } else {
        commands_file = -1;
    }
}

/// True after a stall.
[[gnu::noinline]] bool end_or_stall() noexcept {
    if (at_end && scene.silent_at_end == 0) {
        feed_uart();
        if ((reg(uart_state) & 1) == 0) {
            finish();
        }
    }
    constexpr std::uint32_t ticks_per_us = clock_hz / 1000000;
    if (at_end || !playing || ticks() - started_at < scene.stall_at_us * ticks_per_us) {
        return false;
    }
    for (woke_at = host::ticks(); host::ticks() - woke_at < scene.stall_us * ticks_per_us;) {
    }
    scene.stall_us = 0;
    return true;
}

}  // namespace

Facts init() noexcept {
    reg(watchdog_load) = clock_hz;
    reg(watchdog_control) = 3;  // warn by the NMI, then reset
    reg(uart_divider) = std::max<std::uint32_t>(clock_hz / settings::baud, 16);
    reg(uart_control) = 0xF;  // send and receive, each with its interrupt
    reg(timer_reload) = longest_sleep_ticks;
    reg(timer_control) = 9;  // run, with its interrupt
    cpu::enable_interrupt(received_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(sent_interrupt, cpu::Priority::high);
    cpu::enable_interrupt(timer_interrupt, cpu::Priority::low);

    commands_file = host::open_to_read("commands.bin");
    frames_file = host::open_to_read("frames.bin");
    host::read(frames_file, {reinterpret_cast<std::uint8_t*>(&scene), sizeof scene});
    for (std::size_t adc = 0; adc < adcs.size() && adc < scene.adcs; ++adc) {
        adcs[adc].id = scene.id;
        adcs[adc].input_gain = scene.input_gain;
    }
    const unsigned exception = cpu::fatal_exception();
    const ResetCause after_exception = exception == 2 ? ResetCause::watchdog : ResetCause::fault;
    return {exception == 0 ? ResetCause::power_on : after_exception, true, true, clock_hz,
            adc_read_us};
}

void feed_watchdog() noexcept { reg(watchdog_clear) = 1; }

std::uint32_t ticks() noexcept { return host::ticks() - overslept_ticks; }

/// Only the models care about delays, and only while they are being set up.
void delay_us(std::uint32_t duration_us) noexcept {
    if (!pulsing) {
        adcs.elapse_us(duration_us);
    }
}

void sleep() noexcept {
    awake_ticks += host::ticks() - woke_at;
    if ((at_end || scene.stall_us > 0) && end_or_stall()) {
        return;
    }
    cpu::wait_for_interrupt();
    woke_at = host::ticks();
    if (static_cast<std::int32_t>(woke_at - overslept_ticks - next_edge) > 0 && pulsing) {
        overslept_ticks = woke_at - next_edge;
    }
}

void set_adc_pin(AdcPin pin, bool high) noexcept {
    constexpr void (Ads129xModel::* setters[])(bool) = {
        &Ads129xModel::set_pwdn_pin, &Ads129xModel::set_reset_pin, &Ads129xModel::set_start_pin};
    for (Ads129xModel& adc : adcs) {
        (adc.*setters[static_cast<std::size_t>(pin)])(high);
    }
}

void select_adc(std::size_t adc, bool selected) noexcept {
    selected_adc = &adcs[adc];
    selected_adc->select(selected);
}

std::uint8_t exchange(std::uint8_t byte) noexcept { return adcs.exchange(byte); }

void start_reading(myoarray::Span<std::uint8_t> bytes) noexcept {
    selected_adc->read_frame(bytes.data());
    read_done = true;
}

void enable_data_ready(bool enabled) noexcept {
    const cpu::InterruptsHeld held;
    pulsing = enabled && !at_end && adcs[0].converting();
    const float fs_hz =
        static_cast<float>(adcs[0].rate_hz()) * Setup::clock_ratio * (1 + scene.clock_error);
    period_256ths = static_cast<std::uint32_t>(256 * static_cast<float>(clock_hz) / fs_hz);
    const std::uint32_t settling_ticks = 4 * (period_256ths / 256);
    started_at = ticks();
    next_edge = started_at + settling_ticks;
    reg(timer_value) = settling_ticks;
    reg(timer_clear) = 1;
    cpu::reg(0xE000E280) = 1U << timer_interrupt;  // no longer pending
    playing = adcs[0].on_electrodes();
    awake_ticks = 0;  // start-up is not counted
    woke_at = host::ticks();
}

void start_sending() noexcept {
    const cpu::InterruptsHeld held;
    feed_uart();
}

bool receive(std::uint8_t& byte) noexcept {
    if (commands_file >= 0 && received.size() == 0) {
        take_from_file();
    }
    return received.take(byte);
}

void on_interrupt(unsigned number) noexcept {
    if (number == timer_interrupt) {
        on_timer();
    } else if (number == received_interrupt) {
        reg(uart_clear) = 2;
        received.push(static_cast<std::uint8_t>(reg(uart_data)));
    } else if (number == sent_interrupt) {
        reg(uart_clear) = 1;
        feed_uart();
    }
}

}  // namespace board
