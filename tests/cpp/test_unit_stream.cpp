// The unit stream on a calibration that is written here word by word, and on signals whose
// discharges are known.

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "check.hpp"
#include "myoarray/units.h"

namespace {

using Floats = std::vector<float>;
using Words = std::vector<std::uint32_t>;
using Discharges = std::vector<std::pair<std::uint64_t, std::uint32_t>>;  // sample, unit

constexpr std::size_t samples = 3000;
constexpr std::uint32_t taps = 24, lead = 10, wait_frames = 80;
constexpr std::size_t header_words = 12;
constexpr unsigned char guard = 0x5A;

std::uint32_t word_of(float value) {
    std::uint32_t word = 0;
    std::memcpy(&word, &value, sizeof word);
    return word;
}

/// Sets the last word to the CRC-32 of the others.
void seal(Words& words) {
    std::uint32_t crc = ~0U;
    for (std::size_t i = 0; i + 1 < words.size(); ++i) {
        crc ^= words[i];
        for (int bit = 0; bit < 32; ++bit) {
            crc = (crc & 1U) != 0 ? crc >> 1 ^ 0xEDB88320U : crc >> 1;
        }
    }
    words.back() = ~crc;
}

/// Its filter and whitener pass the differences of successive samples as they are.
struct Muscle {
    std::uint32_t channels, units;
    Floats waveforms = check::noise(std::size_t{units} * channels * taps, 1);

    Muscle(std::uint32_t channel_count, std::uint32_t unit_count)
        : channels(channel_count), units(unit_count) {
        for (std::size_t i = 0; i < waveforms.size(); ++i) {
            const float from_lead = static_cast<float>(i % taps) - lead;
            waveforms[i] *= 6 * std::exp(-from_lead * from_lead / 30);
        }
    }

    Words calibration() const {
        Words words{0x554F594D, 1, channels, units, channels, 1, taps, 1, 1, wait_frames};
        Floats values{2000, 3, 1, 0, 0, 0, 0};
        for (const float diagonal : {0.05F, 1.0F}) {  // the precision, then the whitener
            for (std::uint32_t i = 0; i < channels * channels; ++i) {
                values.push_back(i % (channels + 1) == 0 ? diagonal : 0);
            }
        }
        for (std::uint32_t u = 0; u < units; ++u) {
            values.insert(values.end(), {lead, 60, 100, 100, 0, 0.02F, 5, 0});
        }
        values.insert(values.end(), waveforms.begin(), waveforms.end());
        for (const float value : values) {
            words.push_back(word_of(value));
        }
        words.push_back(0);
        seal(words);
        return words;
    }

    /// The units start together and drift apart, so that their potentials overlap in every way.
    Discharges truth() const {
        Discharges all;
        for (std::uint32_t u = 0; u < units; ++u) {
            for (std::uint64_t at = 100; at < samples - 200; at += 150 + u) {
                all.emplace_back(at, u);
            }
        }
        std::sort(all.begin(), all.end());
        return all;
    }

    /// (channels, samples), in noise of power 1.
    Floats signal() const {
        Floats x = check::noise(channels * samples, 2);
        for (std::size_t c = 0; c < channels; ++c) {
            for (const auto& [at, unit] : truth()) {
                for (std::size_t t = 0; t < taps; ++t) {
                    x[c * samples + static_cast<std::size_t>(at) - lead + t] +=
                        waveforms[(std::size_t{unit} * channels + c) * taps + t];
                }
            }
            for (std::size_t n = 1; n < samples; ++n) {
                x[c * samples + n] += x[c * samples + n - 1];
            }
        }
        return x;
    }
};

/// In just the memory that it asks for, at an odd address and between guards.
struct Decoder {
    myoarray_units_info info{};
    std::vector<unsigned char> memory;
    myoarray_units* stream = nullptr;

    explicit Decoder(const Words& words, bool in_place = false) {
        const std::size_t size = 4 * words.size();
        CHECK(myoarray_units_check(words.data(), size, &info) == MYOARRAY_OK);
        memory.assign(info.memory_bytes + 2, guard);
        const void* from = words.data();
        if (in_place) {
            from = std::memcpy(&memory[2], from, size);
        }
        CHECK(myoarray_units_init(from, size, &memory[1], info.memory_bytes, &stream) ==
              MYOARRAY_OK);
    }

    Discharges run(const Floats& x, std::size_t block) {
        Discharges all;
        for (std::size_t first = 0; first < samples; first += block) {
            const std::size_t length = std::min(block, samples - first);
            Floats part;
            for (std::size_t c = 0; c < info.channels; ++c) {
                const float* const row = &x[c * samples + first];
                part.insert(part.end(), row, row + length);
            }
            std::vector<myoarray_discharge> out(myoarray_units_room(stream, length));
            std::size_t found = 0;
            const auto status =
                myoarray_units_push(stream, part.data(), length, out.data(), out.size(), &found);
            CHECK(status == MYOARRAY_OK && found <= out.size());
            for (std::size_t i = 0; i < found; ++i) {
                CHECK(out[i].unit < info.units && out[i].sample < first + length);
                CHECK(first <= out[i].sample + wait_frames + 16);
                all.emplace_back(out[i].sample, out[i].unit);
            }
        }
        CHECK(memory.front() == guard && memory.back() == guard);
        return all;
    }
};

myoarray_status checked(const Words& words, std::size_t size) {
    myoarray_units_info info{};
    return myoarray_units_check(words.data(), size, &info);
}

}  // namespace

TEST(unit_stream_finds_every_discharge_however_they_overlap) {
    for (const std::uint32_t units : {1U, 2U, 3U, 5U, 7U}) {  // whole tiles of filters, and parts
        const Muscle muscle(8 + units, units);
        Decoder decoder(muscle.calibration());
        CHECK(decoder.run(muscle.signal(), 100) == muscle.truth());
        CHECK(myoarray_units_state(decoder.stream) == MYOARRAY_UNITS_DECODING);
        CHECK_NEAR(decoder.info.latency_s, 0.048, 1e-6);
    }
}

TEST(unit_stream_ignores_block_boundaries_and_may_take_its_calibration_in_place) {
    const Muscle muscle(8, 3);
    for (const std::size_t block : {1U, 15U, 17U, 3000U}) {
        CHECK(Decoder(muscle.calibration(), true).run(muscle.signal(), block) == muscle.truth());
    }
}

TEST(unit_stream_keeps_its_clock_through_a_gap_and_names_a_dead_channel) {
    const Muscle muscle(16, 2);
    Floats x = muscle.signal();
    for (std::size_t c = 0; c < 16; ++c) {
        std::fill_n(&x[c * samples + 950], 350, c % 2 == 0 ? NAN : INFINITY);
    }
    std::fill_n(&x[3 * samples + 2000], 1000, 0.0F);
    Discharges expected;
    for (const auto& discharge : muscle.truth()) {
        if (discharge.first < 950 || discharge.first > 1400) {
            expected.push_back(discharge);
        }
    }
    Decoder decoder(muscle.calibration());
    Discharges found = decoder.run(x, 64);
    // Those at the gap's very end may go either way.
    const auto at_the_end = [](const auto& d) { return d.first >= 1290 && d.first <= 1400; };
    found.erase(std::remove_if(found.begin(), found.end(), at_the_end), found.end());
    CHECK(found == expected);
    for (std::size_t c = 0; c <= 16; ++c) {
        CHECK(myoarray_units_is_bad(decoder.stream, c) == (c == 3 ? 1 : 0));
    }
}

TEST(unit_stream_refuses_a_calibration_that_is_cut_changed_or_unsound) {
    const Words whole = Muscle(2, 1).calibration();
    const std::size_t size = 4 * whole.size();
    for (std::size_t cut = 0; cut < size; ++cut) {
        CHECK(checked(whole, cut) == MYOARRAY_BAD_SIZE);
    }
    for (std::size_t i = 0; i < whole.size(); ++i) {
        Words words = whole;
        words[i] ^= 1U << i % 32;
        CHECK(checked(words, size) != MYOARRAY_OK);
        if (i + 1 < whole.size()) {  // with a checksum that fits
            words[i] = word_of(NAN);
            seal(words);
            CHECK(checked(words, size) == MYOARRAY_BAD_ARGUMENT);
        }
    }
    Words unstable = whole;
    unstable[header_words + 4] = word_of(1);
    seal(unstable);
    CHECK(checked(unstable, size) == MYOARRAY_BAD_ARGUMENT);
}

TEST(unit_stream_stays_in_its_memory_with_any_calibration_that_passes) {
    const Muscle muscle(4, 3);
    const float odd[] = {0, 1e-30F, 0.5F, 1, 23, -23, 1e9F, -1e9F};
    std::mt19937 bits(3);  // NOLINT: the same cases on every run
    for (int trial = 0; trial < 25; ++trial) {
        Words words = muscle.calibration();
        Floats x = muscle.signal();
        for (int change = 0; change < 12; ++change) {
            Words changed = words;
            changed[header_words - 1 + bits() % 80] = word_of(odd[bits() % 8]);
            seal(changed);
            if (checked(changed, 4 * changed.size()) == MYOARRAY_OK) {
                words = changed;
            }
            const std::size_t at = bits() % x.size();
            x[at] = odd[bits() % 8] / 200;
        }
        const Discharges found = Decoder(words).run(x, 37);
        CHECK(std::is_sorted(found.begin(), found.end()));
    }
}
