#include "unit_calibration.hpp"

#include <cmath>
#include <cstring>

namespace myoarray::units {
namespace {

constexpr std::uint32_t magic = 0x554F594DU;  // "MYOU"; a big-endian processor refuses it
constexpr std::uint32_t version = 1;
constexpr float largest_value = 1e9F;  // far above any real one; its square is still a float

/// Where each part begins, in bytes.
struct Layout {
    std::size_t sections, precision, whitener, units, waveforms, checksum;

    explicit Layout(const Header& h) noexcept
        : sections(sizeof(Header)),
          precision(sections + sizeof(Biquad) * h.sections),
          whitener(precision + sizeof(float) * h.channels * h.channels),
          units(whitener + sizeof(float) * h.axes * h.channels * h.whitener_taps),
          waveforms(units + sizeof(Unit) * h.units),
          checksum(waveforms + sizeof(float) * h.units * h.axes * h.taps) {}
};

template <class T>
T read(const unsigned char* at) noexcept {
    T value;
    std::memcpy(&value, at, sizeof value);
    return value;
}

/// False for NaN.
template <class T>
bool within(T value, T lowest, T highest) noexcept {
    return value >= lowest && value <= highest;
}

/// That of zlib.
std::uint32_t crc32(Span<const unsigned char> bytes) noexcept {
    std::uint32_t crc = 0xFFFFFFFFU;
    for (const unsigned char byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; ++bit) {
            crc = (crc >> 1) ^ (0xEDB88320U & (0U - (crc & 1U)));
        }
    }
    return ~crc;
}

/// The limits keep every size far below 2^32.
bool is_sound(const Header& h) noexcept {
    const auto count = within<std::uint32_t>;
    return h.magic == magic && h.version == version && count(h.channels, 1, 1024) &&
           count(h.units, 1, 256) && count(h.axes, 1, 256) && count(h.whitener_taps, 1, 32) &&
           count(h.taps, hop, 128) && h.taps % (hop / 2) == 0 && count(h.sections, 1, 8) &&
           count(h.decimation, 1, 32) && count(h.wait, h.taps, 512) &&
           within(h.fs_hz / static_cast<float>(h.decimation), 900.0F, 4000.0F) &&
           within(h.power, 1.0F, largest_value);
}

bool is_stable(const Biquad& section) noexcept {
    return section.a2 < 1 && std::fabs(section.a1) < 1 + section.a2;
}

bool is_sound(const Unit& unit, const Header& h) noexcept {
    return within(unit.lead, 0.0F, static_cast<float>(h.taps - 1)) && unit.penalty > 0 &&
           unit.short_interval >= 1 && unit.size_precision > 0 && unit.noise_energy >= 0 &&
           within(unit.learning_rate, 0.0F, 0.5F);
}

}  // namespace

Status check(Span<const unsigned char> bytes, Header& header) noexcept {
    if (bytes.size() < sizeof(Header)) {
        return Status::bad_size;
    }
    const unsigned char* const data = bytes.data();
    const auto h = read<Header>(data);
    if (!is_sound(h)) {
        return Status::bad_argument;
    }
    const Layout layout(h);
    if (bytes.size() != layout.checksum + sizeof(std::uint32_t)) {
        return Status::bad_size;
    }
    bool sound = crc32({data, layout.checksum}) == read<std::uint32_t>(data + layout.checksum);
    for (std::size_t at = layout.sections; at < layout.checksum; at += sizeof(float)) {
        sound = sound && within(read<float>(data + at), -largest_value, largest_value);
    }
    for (std::size_t at = layout.sections; at < layout.precision; at += sizeof(Biquad)) {
        sound = sound && is_stable(read<Biquad>(data + at));
    }
    for (std::size_t at = layout.units; at < layout.waveforms; at += sizeof(Unit)) {
        sound = sound && is_sound(read<Unit>(data + at), h);
    }
    if (!sound) {
        return Status::bad_argument;
    }
    header = h;
    return Status::ok;
}

Calibration Calibration::at(unsigned char* bytes) noexcept {
    const auto header = read<Header>(bytes);
    const Layout layout(header);
    return {header,
            reinterpret_cast<const Biquad*>(bytes + layout.sections),
            reinterpret_cast<const float*>(bytes + layout.precision),
            reinterpret_cast<const float*>(bytes + layout.whitener),
            reinterpret_cast<Unit*>(bytes + layout.units),
            reinterpret_cast<float*>(bytes + layout.waveforms)};
}

}  // namespace myoarray::units
