// The main loop: obeys the host, starts and tests the ADCs, hands their conversions to the
// analyses, reports each second, and sleeps.

#include <cmath>
#include <cstdint>

#include "app/acquisition.hpp"
#include "app/measurement.hpp"
#include "app/outbox.hpp"
#include "app/self_test.hpp"
#include "app/units.hpp"
#include "app/velocity.hpp"
#include "boards/board.hpp"

namespace app {
namespace {

using ads129x::State;
using packets::Command;
using packets::Kind;
using packets::Payload;

/// After this many bad frames in a row the watchdog is left to restart everything.
constexpr std::uint32_t most_bad_frames = 16;
/// A rate that differs by less is the nominal one, as far as a common crystal can tell.
constexpr float crystal_tolerance = 50e-6F;
/// Of a period. The rest is for interrupts that come late, and for an ADC whose clock is fast.
constexpr float most_time_reading = 0.85F;

board::Facts facts;
ads129x::Cascade adcs{settings::channels, settings::bias_sense};
packets::Receiver receiver;
Setup setup;
self_test::Result tested;
State state = State::not_found;
bool start_wanted = true;
float clock_fs_hz = settings::fs_hz;  // fixed while the ADCs run, so that time never jumps
float measured_fs_hz = 0;             // zero if unknown

bool can_read_at(float fs_hz) noexcept {
    return static_cast<float>(settings::adcs * facts.adc_read_us) * fs_hz <
           most_time_reading * 1e6F;
}

void add_setup(Payload& payload) noexcept {
    setup.each_field([&payload](auto field) { payload.add(field); });
}

// Out of line, like `take_from_host`, to keep its payload off the stack while the analyses work.
[[gnu::noinline]] void report() noexcept {
    const auto byte = [](auto value) { return static_cast<std::uint8_t>(value); };
    const measurement::Counts& counts = measurement::counts();
    const units::Health health = units::health();
    Payload payload;
    payload.add(clock_fs_hz, setup.ied_mm, counts.overruns, counts.bad_frames, state);
    add_setup(payload);
    payload.add(byte(settings::channels), measured_fs_hz,
                byte((outbox::samples_fit(clock_fs_hz) ? 0 : 1) | (health.misfit ? 2 : 0)),
                health.units, health.lost);
    outbox::send(Kind::status, payload);

    const int ran = tested.state == State::running ? 4 : 0;
    payload.clear();
    payload.add(facts.reset_cause, byte((facts.crystal ? 1 : 0) | (facts.full_speed ? 2 : 0) | ran),
                adcs.chip(), byte(adcs.found()), byte(settings::adcs), tested.wrong_signal,
                tested.noisy, tested.signal_error, tested.noise_uv);
    outbox::send(Kind::self_test, payload);
}

/// The rate to work with, given a measurement of it.
float believed_hz(float fs_hz) noexcept {
    measured_fs_hz = facts.crystal ? fs_hz : 0;
    const bool differs = std::fabs(fs_hz / setup.fs_hz - 1) > crystal_tolerance;
    return measured_fs_hz > 0 && differs ? fs_hz : setup.fs_hz;
}

State reset_and_test() noexcept {
    tested = {};
    const State found = adcs.reset();
    if (found != State::running || !can_read_at(setup.fs_hz)) {
        return found != State::running ? found : State::unsupported;
    }
    tested = self_test::run(adcs, setup, facts);
    return tested.state;
}

[[gnu::noinline]] void start() noexcept {
    state = reset_and_test();
    if (state == State::running && tested.failed() != 0) {
        state = reset_and_test();  // a reset that came too soon after power-up leaves some stuck
    }
    clock_fs_hz = believed_hz(state == State::running ? tested.fs_hz : 0);
    if (state == State::running) {
        velocity::start(setup, clock_fs_hz);
        measurement::start(clock_fs_hz, adcs.uv_per_count(setup.gain), tested.failed());
        state = adcs.start(setup.adc_rate_hz(), setup.gain, ads129x::Input::electrodes);
    }
    start_wanted = state != State::running;
    if (!start_wanted) {
        acquisition::start(clock_fs_hz, facts.ticks_per_s);
    }
    report();
}

/// The main loop starts again, at sample 0, once the commands that are waiting are done.
void stop() noexcept {
    acquisition::stop();
    outbox::flush_samples();
    board::feed_watchdog();
    start_wanted = true;
}

Refusal change_setup(Command command) noexcept {
    Setup wanted = setup;
    std::uint8_t given = 0;
    bool whole = command.take(given), changed = false;
    wanted.each_field([&](auto& field) {
        auto value = field;
        whole = whole && command.take(value);
        if ((given & 1) != 0) {
            changed = changed || value != field;
            field = value;
        }
        given >>= 1;
    });
    const float offered_hz = static_cast<float>(wanted.adc_rate_hz()) * Setup::clock_ratio;
    if (!whole) {
        return Refusal::unknown_command;
    }
    if (!(std::fabs(wanted.fs_hz / offered_hz - 1) < crystal_tolerance) ||
        !can_read_at(offered_hz)) {
        return Refusal::rate;
    }
    if (adcs.chip() != ads129x::Chip::none && !adcs.offers_gain(wanted.gain)) {
        return Refusal::gain;
    }
    const Refusal refusal = velocity::check(wanted);
    if (refusal == Refusal::none && changed) {  // so a command that is repeated does no harm
        stop();
        units::forget();
        setup = wanted;
    }
    return refusal;
}

void obey(Command command) noexcept {
    using outbox::Samples;
    Refusal refusal = Refusal::unknown_command;
    std::uint8_t flags = 0;
    std::uint32_t size = 0, offset = 0;
    if (command.kind == Kind::request && command.take(flags)) {
        const Samples which = (flags & 2) != 0 ? Samples::every_adc : Samples::first_adc;
        outbox::want((flags & 1) != 0 ? which : Samples::none);
        return;
    }
    if (command.kind == Kind::settings) {
        refusal = change_setup(command);
    } else if (command.kind == Kind::calibration && command.take(size) && command.take(offset)) {
        if (units::is_last_piece(size, offset, command.payload)) {
            stop();  // the decoder takes longer to prepare than the queue lasts
        }
        refusal = units::receive(size, offset, command.payload, setup.fs_hz);
    }
    Payload payload;
    payload.add(command.number, refusal, units::received_bytes());
    add_setup(payload);
    outbox::send(Kind::acknowledgement, payload);
}

[[gnu::noinline]] void take_from_host(std::uint8_t byte) noexcept {
    if (Command command; receiver.receive(byte, command)) {
        obey(command);
    }
}

inline void serve_host() noexcept {
    for (std::uint8_t byte = 0; board::receive(byte);) {
        take_from_host(byte);
    }
}

/// Until a command stops it. Only good frames feed the watchdog, so a silent or garbled
/// ADC ends in a restart too.
void measure() noexcept {
    const auto samples_per_report = static_cast<std::uint32_t>(setup.fs_hz);
    std::uint32_t reported_at = 0;
    while (!start_wanted) {
        acquisition::sleep_if_idle();
        if (acquisition::queue.size() > 0) {
            const measurement::Counts& counts = measurement::take(acquisition::queue.front());
            acquisition::queue.pop();
            if (counts.bad_in_a_row < most_bad_frames) {
                board::feed_watchdog();
            }
            if (counts.samples - reported_at >= samples_per_report) {
                reported_at += samples_per_report;
                if (const float fs_hz = acquisition::measure_rate_hz(); fs_hz > 0) {
                    velocity::correct_rate(believed_hz(fs_hz));
                }
                report();
            }
        }
        serve_host();
    }
}

}  // namespace

void run() noexcept {
    facts = board::init();
    adcs.power_up(settings::power_up_ms);
    static_cast<void>(adcs.reset());  // to know the chip, and so its gains, before any command
    for (;;) {
        serve_host();
        start();
        measure();
    }
}

}  // namespace app
