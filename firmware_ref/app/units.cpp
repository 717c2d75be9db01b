#include "app/units.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "app/outbox.hpp"
#include "myoarray/units.h"

namespace units {
namespace {

constexpr bool built = settings::units_bytes > 0;
constexpr std::size_t most_units = 64;  // the bits of the status packet's mask
/// A calibration that was recorded on this device has the rate of its ADC's oscillator that day.
constexpr float most_rate_difference = 0.03F;

alignas(8) std::array<std::uint8_t, settings::units_bytes> memory;
std::array<myoarray_discharge, built ? 2 * most_units : 0> discharges;
myoarray_units* decoder = nullptr;
std::uint8_t unit_count = 0;
std::uint32_t expected = 0, received = 0;
Refusal verdict = Refusal::none;  // repeated if the last piece is, since an answer can be lost

Refusal begin_decoding(float fs_hz) noexcept {
    myoarray_units_info info;
    if (myoarray_units_check(memory.data(), received, &info) != MYOARRAY_OK) {
        return Refusal::calibration_damaged;
    }
    if (info.channels != settings::channels ||
        std::fabs(info.fs_hz / fs_hz - 1) > most_rate_difference) {
        return Refusal::calibration_foreign;
    }
    myoarray_units* made = nullptr;
    if (info.units > most_units ||
        myoarray_units_init(memory.data(), received, memory.data(), memory.size(), &made) !=
            MYOARRAY_OK ||
        myoarray_units_room(made, block_samples) > discharges.size()) {
        return Refusal::memory;
    }
    decoder = made;
    unit_count = static_cast<std::uint8_t>(info.units);
    return Refusal::none;
}

[[gnu::noinline]] void send(std::size_t count, float clock_fs_hz) noexcept {
    constexpr std::size_t bytes_each = 5;
    packets::Payload payload;
    for (std::size_t at = 0; at < count;) {
        payload.clear();
        payload.add(clock_fs_hz);
        for (; at < count && payload.room() >= bytes_each; ++at) {
            payload.add(static_cast<std::uint32_t>(discharges[at].sample),
                        static_cast<std::uint8_t>(discharges[at].unit));
        }
        outbox::send(packets::Kind::discharges, payload);
    }
}

}  // namespace

Refusal receive(std::uint32_t size, std::uint32_t offset, packets::Bytes piece,
                float fs_hz) noexcept {
    if (!built) {
        return Refusal::no_decoder;
    }
    if (size > memory.size()) {
        return Refusal::memory;
    }
    if (offset == 0) {
        forget();
        expected = size;
    }
    if (size == expected && offset == received && !piece.empty() && piece.size() <= size - offset) {
        std::copy(piece.begin(), piece.end(), memory.begin() + offset);
        received += static_cast<std::uint32_t>(piece.size());
        verdict = received == size ? begin_decoding(fs_hz) : Refusal::none;
    }
    return verdict;
}

bool is_last_piece(std::uint32_t size, std::uint32_t offset, packets::Bytes piece) noexcept {
    const bool next = offset == 0 ? size <= memory.size() : size == expected && offset == received;
    return next && !piece.empty() && piece.size() == size - offset;
}

std::uint32_t received_bytes() noexcept { return received; }

void forget() noexcept {
    decoder = nullptr;
    expected = received = 0;
    verdict = Refusal::none;
}

void push(const float* block_uv, float clock_fs_hz) noexcept {
    if (built && decoder != nullptr) {
        std::size_t count = 0;
        myoarray_units_push(decoder, block_uv, block_samples, discharges.data(), discharges.size(),
                            &count);
        if (count > 0) {
            send(count, clock_fs_hz);
        }
    }
}

Health health() noexcept {
    Health found;
    if (built && decoder != nullptr) {
        found.units = unit_count;
        found.misfit = myoarray_units_state(decoder) == MYOARRAY_UNITS_MISFIT;
        for (std::size_t unit = 0; unit < unit_count; ++unit) {
            found.lost |= std::uint64_t{myoarray_units_is_lost(decoder, unit) != 0} << unit;
        }
    }
    return found;
}

}  // namespace units
