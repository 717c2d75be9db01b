// The unit stream: one hop's way from samples to discharges, and the C interface.

#include <algorithm>
#include <cstring>
#include <new>

#include "myoarray/units.h"
#include "unit_health.hpp"
#include "unit_input.hpp"
#include "unit_search.hpp"

using namespace myoarray;
using namespace myoarray::units;

struct myoarray_units {
    myoarray_units(const Calibration& calibration, Arena& arena) noexcept
        : header(calibration.header),
          input(calibration, arena),
          waveforms(calibration, arena),
          search(calibration, waveforms, arena),
          health(calibration, arena),
          signal_(arena.rows(header.axes, header.width())),
          hops_(arena.take<Hop>(header.width() / hop)),
          finals_(arena.take<Final>(4 * std::size_t{header.units})) {}

    /// Decodes a full hop, writes the discharges that are now final, and returns their end.
    myoarray_discharge* decode_hop(myoarray_discharge* out) noexcept {
        take_hop();
        search.advance(signal_, health.noise());
        for (Placed discharge; search.pop_final(discharge);) {
            if (const std::int64_t frame = first_frame_ + search.time(discharge); frame >= 0) {
                *out++ = finish(discharge, static_cast<std::uint64_t>(frame));
            }
        }
        settle_finals();
        waveforms.refresh_some();
        // All discharges that touch the second hop of the buffer have been subtracted.
        if (hops_[1].lost != 0) {
            health.add_gap();
        } else if (first_frame_ >= 0) {
            health.add_hop(hops_[1].power, power_at(hop));
        }
        return out;
    }

    Header header;
    Input input;
    Waveforms waveforms;
    Search search;
    Health health;

private:
    struct Hop {
        FrameMask lost;
        float power;
    };

    struct Final : Placed {
        bool teaches = false;
        bool subtracted = false;
    };

    float power_at(std::size_t column) const noexcept {
        float energy = 0;
        for (std::size_t a = 0; a < signal_.count; ++a) {
            energy += MYOARRAY_DISPATCH(dot(signal_[a] + column, signal_[a] + column, hop));
        }
        return energy / static_cast<float>(signal_.count * hop);
    }

    void take_hop() noexcept {
        const std::size_t newest = signal_.length - hop;
        MYOARRAY_DISPATCH(slide_rows(signal_));
        const FrameMask lost = input.whiten(columns(signal_, newest, hop));
        std::copy(hops_.begin() + 1, hops_.end(), hops_.begin());
        hops_[hops_.size() - 1] = {lost, power_at(newest)};
        first_frame_ += static_cast<std::int64_t>(hop);
    }

    myoarray_discharge finish(const Placed& discharge, std::uint64_t frame) noexcept {
        const auto unit = static_cast<std::uint32_t>(discharge.unit);
        const auto start = static_cast<std::size_t>(discharge.start);
        const bool whole = std::all_of(&hops_[start / hop], &hops_[(start + header.taps) / hop] + 1,
                                       [](const Hop& part) { return part.lost == 0; });
        const bool sure = health.add_discharge(unit, frame);
        if (final_count_ < finals_.size()) {
            finals_[final_count_++] = {discharge, sure && whole, false};
        }
        // Kept within the frame's samples, so that the order of the frames holds.
        const auto within = static_cast<std::uint32_t>((discharge.offset + 0.5F) *
                                                       static_cast<float>(header.decimation));
        return {frame * header.decimation + std::min(within, header.decimation - 1), unit};
    }

    /// Subtracts final discharges from the signal, once it has been scored where they lie. Learns
    /// from each just before it leaves the buffer, when its neighbours have been subtracted too.
    void settle_finals() noexcept {
        const Span<Final> finals = finals_.subspan(0, final_count_);
        const auto scored =
            static_cast<std::int32_t>(signal_.length - std::size_t{2} * header.taps);
        for (Final& discharge : finals) {
            if (!discharge.subtracted && discharge.start <= scored) {
                waveforms.subtract(discharge, signal_);
                discharge.subtracted = true;
            }
        }
        final_count_ = 0;
        for (Final discharge : finals) {
            if (discharge.start > static_cast<std::int32_t>(hop)) {
                discharge.start -= static_cast<std::int32_t>(hop);
                finals_[final_count_++] = discharge;
            } else if (discharge.teaches) {
                waveforms.learn(discharge, signal_);
            }
        }
    }

    Rows<float> signal_;  ///< Whitened, less the final discharges.
    Span<Hop> hops_;
    Span<Final> finals_;
    std::size_t final_count_ = 0;
    std::int64_t first_frame_ = -static_cast<std::int64_t>(header.width());  ///< Of `signal_`.
};

namespace {

std::size_t aligned(std::size_t bytes) noexcept {
    return (bytes + Arena::alignment - 1) / Arena::alignment * Arena::alignment;
}

}  // namespace

myoarray_status myoarray_units_check(const void* calibration, size_t size,
                                     myoarray_units_info* info) {
    Header h{};
    const Status status = check({static_cast<const unsigned char*>(calibration), size}, h);
    if (status == Status::ok) {
        Arena counter;
        const myoarray_units unplaced(Calibration{h}, counter);
        const std::size_t bytes =
            Arena::alignment + aligned(size) + aligned(sizeof unplaced) + counter.used();
        const float latency_s = static_cast<float>((h.wait + hop) * h.decimation) / h.fs_hz;
        *info = {h.channels, h.units, bytes, h.fs_hz, latency_s};
    }
    return static_cast<myoarray_status>(status);
}

myoarray_status myoarray_units_init(const void* calibration, size_t size, void* memory,
                                    size_t bytes, myoarray_units** stream) {
    myoarray_units_info info{};
    if (const myoarray_status status = myoarray_units_check(calibration, size, &info)) {
        return status;
    }
    if (bytes < info.memory_bytes) {
        return MYOARRAY_BAD_SIZE;
    }
    auto* const copy =
        static_cast<unsigned char*>(std::align(Arena::alignment, size, memory, bytes));
    std::memmove(copy, calibration, size);
    unsigned char* const object = copy + aligned(size);
    Arena arena(object + aligned(sizeof(myoarray_units)));
    *stream = new (object) myoarray_units(Calibration::at(copy), arena);
    (*stream)->waveforms.refresh_all();
    return MYOARRAY_OK;
}

size_t myoarray_units_room(const myoarray_units* stream, size_t samples) {
    const std::size_t period = hop * stream->header.decimation;
    const std::size_t hops =
        samples / period + (samples % period + stream->input.pending()) / period;
    return hops * (hop / Search::refractory) * stream->header.units;
}

myoarray_status myoarray_units_push(myoarray_units* stream, const float* block_uv, size_t samples,
                                    myoarray_discharge* discharges, size_t room, size_t* found) {
    *found = 0;
    if (room < myoarray_units_room(stream, samples)) {
        return MYOARRAY_BAD_SIZE;
    }
    myoarray_discharge* out = discharges;
    for (std::size_t done = 0; done < samples;) {
        done +=
            stream->input.take({block_uv + done, stream->header.channels, samples - done, samples});
        if (stream->input.hop_is_full()) {
            out = stream->decode_hop(out);
        }
    }
    *found = static_cast<std::size_t>(out - discharges);
    return MYOARRAY_OK;
}

int32_t myoarray_units_state(const myoarray_units* stream) { return stream->health.state(); }

int32_t myoarray_units_is_lost(const myoarray_units* stream, size_t unit) {
    if (unit >= stream->header.units) {
        return 0;
    }
    // A unit that was too faint to calibrate has no waveform.
    return stream->health.is_lost(unit) || !(stream->waveforms.energy(unit, 0) > 0) ? 1 : 0;
}

int32_t myoarray_units_is_bad(const myoarray_units* stream, size_t channel) {
    return channel < stream->header.channels && stream->input.is_bad(channel) ? 1 : 0;
}
