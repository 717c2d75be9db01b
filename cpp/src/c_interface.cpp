#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <new>

#include "myoarray/biquad.hpp"
#include "myoarray/correlation.hpp"
#include "myoarray/delays.hpp"
#include "myoarray/joint_diagonalization.hpp"
#include "myoarray/monopolar.hpp"
#include "myoarray/myoarray.h"
#include "myoarray/stream.hpp"
#include "myoarray/svd.hpp"
#include "myoarray/velocity.hpp"

using namespace myoarray;

struct myoarray_stream {
    VelocityStream stream;
    StreamSettings settings;
    myoarray_epoch_details details{};
};

struct myoarray_filter {
    SosFilter cascade;
    std::size_t channels = 0;
};

namespace {

static_assert(MYOARRAY_SINGULAR == static_cast<int>(Status::singular));
static_assert(MYOARRAY_EPOCH_IMPRECISE == static_cast<int>(EpochStatus::imprecise));

constexpr std::size_t alignment = alignof(std::max_align_t);

myoarray_status to_c(Status status) noexcept { return static_cast<myoarray_status>(status); }

/// Whether none of the extents is zero, and a generous multiple of their product fits a size_t.
template <class... Extents>
bool servable(Extents... extents) noexcept {
    constexpr std::size_t most = std::numeric_limits<std::size_t>::max() / 1024;
    const float product = (static_cast<float>(extents) * ...);
    return product > 0 && product < static_cast<float>(most);
}

/// For an object followed by floats, wherever the memory begins.
constexpr std::size_t bytes_for(std::size_t floats, std::size_t object_bytes = 0) noexcept {
    return alignment + object_bytes + floats * sizeof(float);
}

/// Hands out the caller's memory, of which `needed` bytes were asked for.
class Arena {
public:
    Arena(void* memory, std::size_t bytes, std::size_t needed) noexcept
        : next_(memory), left_(needed) {
        if (needed == 0 || bytes < needed || std::align(alignment, 0, next_, left_) == nullptr) {
            next_ = nullptr;
        }
    }

    explicit operator bool() const noexcept { return next_ != nullptr; }

    template <class T>
    T* make(std::size_t count = 1) noexcept {
        T* const first = static_cast<T*>(next_);
        std::uninitialized_default_construct_n(first, count);
        next_ = first + count;
        left_ -= count * sizeof(T);
        return first;
    }

    Span<float> rest() const noexcept {
        return {static_cast<float*>(next_), left_ / sizeof(float)};
    }

private:
    void* next_;
    std::size_t left_;
};

StreamSettings from_c(const myoarray_stream_settings& s, std::size_t lines) noexcept {
    return {s.channels, s.fs_hz, s.ied_mm, s.epoch_s, s.mains_hz, lines};
}

myoarray_epoch to_c(const StreamEpoch& e) noexcept {
    return {e.index,
            static_cast<std::int32_t>(e.status),
            e.cv_m_s,
            e.se_m_s,
            e.rms_uv,
            e.mean_frequency_hz,
            e.correlation,
            e.direction,
            static_cast<std::uint32_t>(e.used_channels),
            static_cast<std::uint32_t>(e.faulty_channels)};
}

}  // namespace

size_t myoarray_stream_grid_bytes(const myoarray_stream_settings* settings, size_t lines) {
    const std::size_t floats = VelocityStream::memory_size(from_c(*settings, lines));
    return floats == 0 ? 0 : bytes_for(floats, sizeof(myoarray_stream));
}

size_t myoarray_stream_bytes(const myoarray_stream_settings* settings) {
    return myoarray_stream_grid_bytes(settings, 1);
}

myoarray_status myoarray_stream_grid_init(const myoarray_stream_settings* settings, size_t lines,
                                          void* memory, size_t bytes, myoarray_stream** stream) {
    Arena arena(memory, bytes, myoarray_stream_grid_bytes(settings, lines));
    if (!arena) {
        return from_c(*settings, lines).usable() ? MYOARRAY_BAD_SIZE : MYOARRAY_BAD_ARGUMENT;
    }
    *stream = arena.make<myoarray_stream>();
    (*stream)->settings = from_c(*settings, lines);
    return to_c((*stream)->stream.init((*stream)->settings, arena.rest()));
}

myoarray_status myoarray_stream_init(const myoarray_stream_settings* settings, void* memory,
                                     size_t bytes, myoarray_stream** stream) {
    return myoarray_stream_grid_init(settings, 1, memory, bytes, stream);
}

myoarray_epoch_details myoarray_stream_details(const myoarray_stream* stream) {
    return stream->details;
}

myoarray_status myoarray_stream_correct_rate(myoarray_stream* stream, float fs_hz) {
    return to_c(stream->stream.correct_rate(fs_hz));
}

myoarray_status myoarray_stream_push(myoarray_stream* stream, const float* block_uv, size_t samples,
                                     myoarray_epoch* epochs, size_t room, size_t* finished) {
    *finished = stream->stream.epochs_due(samples);
    if (room < *finished) {
        return MYOARRAY_BAD_SIZE;
    }
    // In pieces that finish one epoch at most, since each has to be converted.
    for (std::size_t done = 0; done < samples;) {
        const std::size_t count = std::min(samples - done, stream->settings.epoch_samples());
        const bool ends_epoch = stream->stream.epochs_due(count) == 1;
        StreamEpoch epoch;
        static_cast<void>(stream->stream.push(
            {block_uv + done, stream->settings.channels, count, samples}, {&epoch, 1}));
        if (ends_epoch) {
            *epochs++ = to_c(epoch);
            stream->details = {epoch.used_channels, epoch.faulty_channels, epoch.mains_hz,
                               epoch.bridged};
        }
        done += count;
    }
    return MYOARRAY_OK;
}

size_t myoarray_filter_bytes(size_t count, size_t channels) {
    return servable(count, channels) ? bytes_for(SosFilter::state_size(count, channels),
                                                 sizeof(myoarray_filter) + count * sizeof(Biquad))
                                     : 0;
}

myoarray_status myoarray_filter_init(const float* sections, size_t count, size_t channels,
                                     void* memory, size_t bytes, myoarray_filter** filter) {
    Arena arena(memory, bytes, myoarray_filter_bytes(count, channels));
    if (!arena) {
        return MYOARRAY_BAD_SIZE;
    }
    *filter = arena.make<myoarray_filter>();
    (*filter)->channels = channels;
    const Span<Biquad> copies{arena.make<Biquad>(count), count};
    for (Biquad& copy : copies) {
        copy = {sections[0], sections[1], sections[2], sections[3], sections[4]};
        sections += 5;
    }
    return to_c((*filter)->cascade.init(copies, channels, arena.rest()));
}

myoarray_status myoarray_filter_process(myoarray_filter* filter, float* block, size_t samples) {
    return to_c(filter->cascade.process_rows({block, filter->channels, samples, samples}));
}

myoarray_status myoarray_cross_correlate(const float* x, const float* y, size_t samples,
                                         size_t max_lag, float* r) {
    return to_c(cross_correlate({x, samples}, {y, samples}, max_lag, {r, 2 * max_lag + 1}));
}

size_t myoarray_pair_delays_bytes(size_t max_lag) {
    return servable(max_lag) ? bytes_for(pair_delays_workspace_size(max_lag)) : 0;
}

myoarray_status myoarray_pair_delays(const float* x, size_t channels, size_t samples,
                                     size_t max_lag, float* delays, void* memory, size_t bytes) {
    const Arena arena(memory, bytes, myoarray_pair_delays_bytes(max_lag));
    return arena ? to_c(pair_delays({x, channels, samples, samples}, max_lag,
                                    {delays, channels * channels}, arena.rest()))
                 : MYOARRAY_BAD_SIZE;
}

size_t myoarray_chasles_bytes(size_t channels) {
    return servable(channels, channels) ? bytes_for(chasles_workspace_size(channels)) : 0;
}

myoarray_status myoarray_chasles_project(const float* delays, const float* weights, size_t channels,
                                         float* arrivals, void* memory, size_t bytes) {
    const Arena arena(memory, bytes, myoarray_chasles_bytes(channels));
    if (!arena) {
        return MYOARRAY_BAD_SIZE;
    }
    const std::size_t pairs = channels * channels;
    return to_c(weights == nullptr ? chasles_project({delays, pairs}, {arrivals, channels})
                                   : chasles_project({delays, pairs}, {weights, pairs},
                                                     {arrivals, channels}, arena.rest()));
}

size_t myoarray_velocity_bytes(size_t channels, size_t samples, float fs_hz, float ied_mm) {
    const VelocitySettings settings{fs_hz, ied_mm};
    const bool usable = servable(channels, std::max(channels, samples)) && fs_hz > 0 &&
                        ied_mm > 0 && DelayLikelihood::Shape{channels, samples}.is_valid() &&
                        settings.delay_at(settings.min_cv_m_s) + 2 < static_cast<float>(samples);
    return usable ? bytes_for(VelocityEstimator::workspace_size(channels, samples, settings)) : 0;
}

myoarray_status myoarray_estimate_velocity(const float* x, size_t channels, size_t samples,
                                           float fs_hz, float ied_mm, myoarray_velocity* result,
                                           void* memory, size_t bytes) {
    const Arena arena(memory, bytes, myoarray_velocity_bytes(channels, samples, fs_hz, ied_mm));
    VelocityEstimator estimator;
    VelocityEstimate found{};
    Status status =
        arena ? estimator.init(channels, samples, {fs_hz, ied_mm}, arena.rest()) : Status::bad_size;
    if (status == Status::ok) {
        status = estimator.estimate({x, channels, samples, samples}, found);
        *result = {found.verdict == Verdict::valid, found.cv_m_s, found.se_m_s, found.delay_s};
    }
    return to_c(status);
}

myoarray_status myoarray_monopolar(const float* differential, size_t electrodes, size_t samples,
                                   int closed, float* monopolar) {
    const std::size_t differences = closed != 0 ? electrodes : electrodes - 1;
    return to_c(monopolar_from_differential({differential, differences, samples, samples},
                                            closed != 0,
                                            {monopolar, electrodes, samples, samples}));
}

size_t myoarray_svd_bytes(size_t rows, size_t columns) {
    return servable(rows, columns) ? bytes_for(svd_workspace_size(rows, columns)) : 0;
}

myoarray_status myoarray_svd(const float* a, size_t rows, size_t columns, float* u, float* s,
                             float* vt, void* memory, size_t bytes) {
    const Arena arena(memory, bytes, myoarray_svd_bytes(rows, columns));
    const std::size_t k = std::min(rows, columns);
    const SvdFactors<float> factors{rows, columns, {u, rows * k}, {s, k}, {vt, k * columns}};
    return arena ? to_c(svd(factors, {a, rows * columns}, arena.rest()).status) : MYOARRAY_BAD_SIZE;
}

size_t myoarray_joint_bytes(size_t count, size_t size) {
    return servable(count, size, size) ? bytes_for(joint_workspace_size<float>({count, size})) : 0;
}

myoarray_status myoarray_joint_diagonalize(const float* matrices, size_t count, size_t size,
                                           float* vectors, void* memory, size_t bytes) {
    const Arena arena(memory, bytes, myoarray_joint_bytes(count, size));
    const JointProblem<float> problem{{count, size}, {matrices, count * size * size}};
    JointReport<float> report;
    return arena ? to_c(joint_diagonalize(problem, {vectors, size * size}, arena.rest(), report))
                 : MYOARRAY_BAD_SIZE;
}
