// Counts the instructions of our kernels and of CMSIS-DSP for the same work. What CMSIS-DSP needs
// prepared (padding, its own layout) is prepared outside the count. Then the same for the stream.

#include <algorithm>
#include <cmath>
#include <cstring>

#include "boards/board.hpp"
#include "cortex_m/cpu.hpp"
#include "dsp/basic_math_functions.h"
#include "dsp/filtering_functions.h"
#include "emulation/host.hpp"
#include "myoarray/biquad.hpp"
#include "myoarray/correlation.hpp"
#include "myoarray/myoarray.h"
#include "selftest/travelling_noise.hpp"

namespace {

constexpr std::size_t longest = 1024, most_lags = 128, most_sections = 13, channels = 6;

struct Result {
    char routine[40];
    std::uint32_t samples, size;  // lags or sections
    std::uint32_t ours, theirs;   // instructions
    float difference;             // the largest, over the largest value
};

Result results[64];
std::size_t result_count = 0;
float input[channels * longest], ours[channels * longest], theirs[channels * longest];

#if defined(ARM_MATH_MVEF)
constexpr bool helium = true;
#else
constexpr bool helium = false;
#endif

/// SysTick follows the instructions under QEMU's -icount, at a rate that depends on the board.
constexpr std::uintptr_t tick_control = 0xE000E010, tick_reload = 0xE000E014,
                         tick_value = 0xE000E018;
constexpr std::uint32_t most_ticks = 0xFFFFFF, loop_instructions = 2000000;
std::uint32_t loop_ticks = 0;

template <class Work>
std::uint32_t ticks_for(Work work) {
    const std::uint32_t start = cpu::reg(tick_value);
    __asm__ volatile("" ::: "memory");
    work();
    __asm__ volatile("" ::: "memory");
    return (start - cpu::reg(tick_value)) & most_ticks;
}

void start_clock() {
    cpu::reg(tick_reload) = most_ticks;
    cpu::reg(tick_control) = 5;  // run, on the processor's clock
    while (cpu::reg(tick_value) == 0) {
    }
    loop_ticks = ticks_for([] {
        std::uint32_t turns = loop_instructions / 2;
        __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    });
}

template <class Work>
std::uint32_t instructions_for(Work work) {
    return static_cast<std::uint32_t>(std::uint64_t{ticks_for(work)} * loop_instructions /
                                      loop_ticks);
}

/// Counts CMSIS-DSP's work, and compares the first values of both outputs.
template <class Work>
void compare(const char* routine, Result result, std::size_t values, Work work) {
    std::fill_n(theirs, values, 0.0F);
    result.theirs = instructions_for(work);
    float largest = 0;
    for (std::size_t i = 0; i < values; ++i) {
        const float difference = std::fabs(ours[i] - theirs[i]);
        result.difference = difference <= result.difference ? result.difference : difference;
        largest = std::max(largest, std::fabs(theirs[i]));
    }
    result.difference /= largest;
    std::strcpy(result.routine, routine);
    results[result_count++] = result;
}

void correlation(std::uint32_t samples, std::uint32_t max_lag) {
    const float *x = input, *y = input + longest;
    const std::uint32_t lags = 2 * max_lag + 1;
    Result result{"", samples, lags, 0, 0, 0};
    result.ours = instructions_for([&] {
        static_cast<void>(
            myoarray::cross_correlate({x, samples}, {y, samples}, max_lag, {ours, lags}));
    });
    compare("arm_dot_prod_f32", result, lags, [&] {
        arm_dot_prod_f32(x, y, samples, &theirs[max_lag]);
        for (std::uint32_t k = 1; k <= max_lag; ++k) {
            arm_dot_prod_f32(x, y + k, samples - k, &theirs[max_lag + k]);
            arm_dot_prod_f32(x + k, y, samples - k, &theirs[max_lag - k]);
        }
    });
    // With x as its taps and y already in its state, the filter puts out just the wanted lags.
    // It is fastest on multiples of eight outputs, so it also gets that chance.
    for (const std::uint32_t outputs : {lags, (lags + 7) / 8 * 8}) {
        static float memory[longest + 3 * most_lags], last[most_lags];
        std::memset(memory, 0, sizeof memory);
        float* const state = memory + (helium ? outputs : 0);  // it keeps partial sums in front
        std::copy_n(y, samples, state + max_lag);
        std::copy_n(state + samples - 1, outputs, last);
        const arm_fir_instance_f32 fir{static_cast<std::uint16_t>(samples), memory, x};
        compare("arm_fir_f32", result, lags, [&] { arm_fir_f32(&fir, last, theirs, outputs); });
    }
}

void filter(std::uint32_t samples, std::uint8_t count) {
    myoarray::Biquad sections[most_sections];
    float coefficients[5 * most_sections];
    for (std::size_t s = 0; s < count; ++s) {
        myoarray::Biquad& q = sections[s];
        static_cast<void>(myoarray::design_notch(50 * static_cast<float>(s + 1), 4, 2000, q));
        const float theirs_order[] = {q.b0, q.b1, q.b2, -q.a1, -q.a2};
        std::copy_n(theirs_order, 5, &coefficients[5 * s]);
    }
    static float state[channels][4 * most_sections];
    const auto clear = [] { std::memset(state, 0, sizeof state); };
    const std::size_t values = channels * samples;
    Result result{"", samples, count, 0, 0, 0};

    myoarray::SosFilter cascade;
    static float our_state[myoarray::SosFilter::state_size(most_sections, channels)];
    static_cast<void>(cascade.init({sections, count}, channels, our_state));
    std::copy_n(input, values, ours);
    result.ours = instructions_for(
        [&] { static_cast<void>(cascade.process_rows({ours, channels, samples, samples})); });

    clear();
    arm_biquad_casd_df1_inst_f32 first{count, state[0], coefficients};
#if defined(ARM_MATH_MVEF)
    static arm_biquad_mod_coef_f32 expanded[most_sections];
    arm_biquad_cascade_df1_mve_init_f32(&first, count, coefficients, expanded, state[0]);
#endif
    compare("arm_biquad_cascade_df1_f32", result, values, [&] {
        for (std::size_t c = 0; c < channels; ++c) {
            const arm_biquad_casd_df1_inst_f32 peer{count, state[c], first.pCoeffs};
            arm_biquad_cascade_df1_f32(&peer, input + c * samples, theirs + c * samples, samples);
        }
    });
    clear();
    compare("arm_biquad_cascade_df2T_f32", result, values, [&] {
        for (std::size_t c = 0; c < channels; ++c) {
            const arm_biquad_cascade_df2T_instance_f32 peer{count, state[c], coefficients};
            arm_biquad_cascade_df2T_f32(&peer, input + c * samples, theirs + c * samples, samples);
        }
    });

    // The same input, now read as pairs of interleaved channels.
    std::copy_n(input, values, ours);
    for (std::size_t c = 0; c < channels; c += 2) {
        static_cast<void>(cascade.init({sections, count}, 2, our_state));
        static_cast<void>(cascade.process({ours + c * samples, 2 * samples}));
    }
    clear();
    compare("arm_biquad_cascade_stereo_df2T_f32", result, values, [&] {
        for (std::size_t c = 0; c < channels; c += 2) {
            const arm_biquad_cascade_stereo_df2T_instance_f32 peer{count, state[c], coefficients};
            arm_biquad_cascade_stereo_df2T_f32(&peer, input + c * samples, theirs + c * samples,
                                               samples);
        }
    });
}

/// Four seconds of 8 channels at 2 kHz with mains, in blocks of 32 samples, through the C header.
void stream(float epoch_s, const char* file) {
    constexpr std::size_t electrodes = 8, block = 32, blocks = 250;
    const myoarray_stream_settings settings{electrodes, 2000, 5, epoch_s, 0};
    struct {
        std::uint32_t instructions_per_s, longest_push, memory_bytes;
        float cv_m_s;
    } usage{0, 0, myoarray_stream_bytes(&settings), 0};
    static unsigned char memory[16384];
    myoarray_stream* running = nullptr;
    if (myoarray_stream_init(&settings, memory, sizeof memory, &running) != MYOARRAY_OK) {
        return;
    }
    selftest::TravellingNoise source(2);
    for (std::size_t i = 0; i < blocks; ++i) {
        source.fill({input, electrodes, block, block});
        for (std::size_t n = 0; n < block; ++n) {
            const float hum_uv = 100 * std::sin(0.1577F * static_cast<float>(i * block + n));
            for (std::size_t c = 0; c < electrodes; c += 3) {
                input[c * block + n] += hum_uv;  // 50.2 Hz
            }
        }
        myoarray_epoch epoch;
        std::size_t finished = 0;
        const std::uint32_t push = instructions_for(
            [&] { myoarray_stream_push(running, input, block, &epoch, 1, &finished); });
        usage.instructions_per_s += push;
        usage.longest_push = std::max(usage.longest_push, push);
        usage.cv_m_s = finished == 1 ? epoch.cv_m_s : usage.cv_m_s;
    }
    usage.instructions_per_s /= 4;
    host::save(file, &usage, sizeof usage);
}

}  // namespace

void board::on_interrupt(unsigned /*number*/) noexcept {}

void app::run() noexcept {
    std::uint32_t random = 1;
    for (float& value : input) {
        random = random * 1664525 + 1013904223;
        value = static_cast<float>(random >> 8) / 0x800000 - 1;
    }
    start_clock();
    correlation(500, 8);
    correlation(512, 16);
    correlation(256, 11);
    correlation(1024, 40);
    filter(500, 13);
    filter(500, 4);
    filter(512, 1);
    filter(32, 4);
    host::save("results.bin", results, result_count * sizeof(Result));
    stream(0.25F, "short_epochs.bin");
    stream(2, "long_epochs.bin");
    host::exit();
}
