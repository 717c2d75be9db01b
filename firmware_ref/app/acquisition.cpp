#include "app/acquisition.hpp"

#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"

namespace acquisition {
namespace {

constexpr std::uint32_t deselect_us = 2;  // four periods of the ADC's clock after the last bit
constexpr std::uint32_t longest_read_us = 1000;  // no rate is offered whose read takes longer

struct Mark {
    std::uint32_t edges;  ///< All that were seen, stray ones too.
    std::uint32_t number;
    std::uint32_t ticks;
};

Mark latest, measured_from;
std::uint32_t period_ticks = 1;
float clock_hz = 0;
Conversion* being_read = nullptr;
std::size_t adc_being_read = 0;
std::uint32_t read_by_ticks = 0;

void set_period(float fs_hz) noexcept {
    period_ticks = static_cast<std::uint32_t>(clock_hz / fs_hz);
}

inline void read(std::size_t adc) noexcept {
    adc_being_read = adc;
    board::select_adc(adc, true);
    board::start_reading(being_read->frames[adc].bytes);
}

}  // namespace

void start(float fs_hz, std::uint32_t ticks_per_s) noexcept {
    {
        const cpu::InterruptsHeld held;
        clock_hz = static_cast<float>(ticks_per_s);
        set_period(fs_hz);
        latest = measured_from = {};
    }
    board::enable_data_ready(true);
}

void stop() noexcept {
    board::enable_data_ready(false);
    board::delay_us(longest_read_us);
    queue.pop(queue.size());
}

void sleep_if_idle() noexcept {
    // With interrupts held, nothing can slip in between the look at the queue and the sleep.
    const cpu::InterruptsHeld held;
    if (queue.size() == 0) {
        board::sleep();
    }
}

float measure_rate_hz() noexcept {
    const cpu::InterruptsHeld held;
    const Mark from = measured_from;
    measured_from = latest;
    const auto periods = static_cast<float>(latest.number - from.number);
    const auto edges = static_cast<float>(latest.edges - from.edges);
    if (edges <= 0.9F * periods || edges >= 1.1F * periods) {
        return 0;
    }
    const float fs_hz = periods * clock_hz / static_cast<float>(latest.ticks - from.ticks);
    set_period(fs_hz);
    return fs_hz;
}

}  // namespace acquisition

void app::on_data_ready(std::uint32_t edge_ticks) noexcept {
    using namespace acquisition;
    if (latest.edges++ == 0) {
        latest.ticks = edge_ticks;
        measured_from = latest;
    } else {
        const std::uint32_t periods = (edge_ticks - latest.ticks + period_ticks / 2) / period_ticks;
        if (periods == 0) {  // a glitch on the wire
            return;
        }
        latest.number += periods;
        latest.ticks = edge_ticks;
    }
    if (being_read == nullptr && queue.room() > 0) {
        being_read = &queue.vacant();
        being_read->number = latest.number;
        // The ADC overwrites its frame just before the next edge, also in the middle of a read.
        read_by_ticks = edge_ticks + period_ticks - period_ticks / 32;
        read(0);
    }
}

void app::on_read() noexcept {
    using namespace acquisition;
    board::delay_us(deselect_us);
    board::select_adc(adc_being_read, false);
    if (settings::adcs > 1 && adc_being_read + 1 != settings::adcs) {
        read(adc_being_read + 1);
        return;
    }
    if (static_cast<std::int32_t>(board::ticks() - read_by_ticks) < 0) {
        queue.publish();
    }
    being_read = nullptr;
}
