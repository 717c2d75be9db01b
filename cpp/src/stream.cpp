// VelocityStream, from samples to sums. stream_epoch.cpp turns those into an epoch.

#include "myoarray/stream.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

namespace myoarray {
namespace {

using detail::bit;
using detail::has_bit;
using detail::LagSums;
using detail::MainsCanceller;

constexpr float not_a_number = std::numeric_limits<float>::quiet_NaN();

constexpr float plateau_s = 0.002F;           ///< No EMG rests this long at its extreme.
constexpr float largest_clock_error = 0.05F;  ///< Twice what an ADC's own oscillator may have.

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

template <class Whole>
constexpr Whole nearest(float value) noexcept {
    return (static_cast<Whole>(2 * value) + 1) / 2;
}

template <class T>
Span<T> make_in(Span<float> memory, std::size_t count) noexcept {
    static_assert(alignof(T) == alignof(float));
    T* first = reinterpret_cast<T*>(memory.data());
    std::uninitialized_value_construct_n(first, count);
    return {first, count};
}

}  // namespace

Status VelocityStream::init(const StreamSettings& settings, Span<float> memory) noexcept {
    if (!settings.usable()) {
        return Status::bad_argument;
    }
    if (memory.size() < memory_size(settings)) {
        return Status::bad_size;
    }
    settings_ = settings;
    velocity_ = velocity_settings(settings);
    band_.design(settings.fs_hz);
    band_.noise_autocorrelation(velocity_.fs_hz, noise_);

    float* unused = memory.data();
    const auto carve = [&unused](std::size_t count) {
        unused += count;
        return Span<float>(unused - count, count);
    };
    const std::size_t channels = settings.channels, rows = channels - 2;
    const LagSums::Shape shape(rows, velocity_);
    contacts_ = make_in<detail::Contact>(carve(channels * sizeof(detail::Contact) / sizeof(float)),
                                         channels);
    rows_ = make_in<Row>(carve(rows * sizeof(Row) / sizeof(float)), rows);
    mains_.init(rows, velocity_.fs_hz, settings.mains_hz,
                carve(MainsCanceller::memory_size(rows, settings.mains_hz)));
    sums_.init(shape, spare(settings), carve(shape.memory_size(spare(settings))));
    tracker_.init(rows, velocity_, settings.epoch_s,
                  carve(detail::PropagationTracker::memory_size(rows, velocity_)));

    gaps_.init(settings.fs_hz, settings.epoch_s);
    plateau_samples_ =
        std::max(nearest<std::uint32_t>(plateau_s * settings.fs_hz), std::uint32_t{3});
    epoch_samples_ = settings.epoch_samples();
    learning_samples_ =
        std::min(nearest<std::size_t>(MainsCanceller::learning_s * settings.fs_hz), epoch_samples_);
    decimation_ = decimation(settings);
    staged_ = to_skip_ = filtered_ = since_follow_ = 0;
    index_ = 0;
    present_ = suspect_ = 0;
    gap_staged_ = aimed_ = false;
    const std::size_t line = channels / settings.lines;
    for (std::size_t first = 0; first < channels; first += line) {
        present_ |= detail::bits_from(first, line - 2);
    }
    start_epoch(present_);
    return Status::ok;
}

Status VelocityStream::correct_rate(float fs_hz) noexcept {
    if (!(std::fabs(fs_hz - settings_.fs_hz) < largest_clock_error * settings_.fs_hz)) {
        return Status::bad_argument;
    }
    velocity_.fs_hz = fs_hz / real(decimation_);
    mains_.correct_rate(velocity_.fs_hz);
    return Status::ok;
}

void VelocityStream::restart_sums(Bits forgotten) noexcept {
    sums_.clear();
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        rows_[row].energy = 0;
        if (has_bit(forgotten, row)) {
            sums_.forget(row);
        }
    }
    summed_ = 0;
    spoilt_ = 0;
}

/// The `restarted` rows forget whatever a fault left in their filters.
void VelocityStream::start_epoch(Bits restarted) noexcept {
    restart_sums(restarted);
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (has_bit(restarted, row)) {
            rows_[row] = {{not_a_number}};
            mains_.restart(row);
        }
    }
    broken_ = 0;
    learning_ = restarted & present_;
    taken_ = 0;
    mains_leak_ = 0;
}

/// How many samples are filtered together next. It depends on the place in the epoch alone.
std::size_t VelocityStream::chunk_length() const noexcept {
    const std::size_t stop = learning_ != 0 ? learning_samples_ : epoch_samples_;
    return std::min(
        {LagSums::block, stop - (taken_ - staged_), (LagSums::block - filtered_) * decimation_});
}

Status VelocityStream::push(Rows<const float> block_uv, Span<StreamEpoch> epochs) noexcept {
    if (epoch_samples_ == 0 || block_uv.count != settings_.channels ||
        epochs.size() < epochs_due(block_uv.length)) {
        return Status::bad_size;
    }
    StreamEpoch* next = epochs.data();
    while (block_uv.length > 0) {
        const std::size_t chunk = chunk_length();
        const std::size_t count = std::min(block_uv.length, chunk - staged_);
        take({block_uv.data, block_uv.count, count, block_uv.stride});
        block_uv.data += count;
        block_uv.length -= count;
        if (staged_ < chunk) {
            break;
        }
        filter_chunk();
        const bool learnt = learning_ != 0 && taken_ == learning_samples_;
        if (filtered_ == LagSums::block || learnt || taken_ == epoch_samples_) {
            finish_block();
            if (learnt) {
                finish_learning();
            }
            follow_mains();
            aim_first_epoch();
        }
        if (taken_ == epoch_samples_) {
            *next++ = finish_epoch();
        }
    }
    return Status::ok;
}

void VelocityStream::take(Rows<const float> block_uv) noexcept {
    const std::size_t lost = gaps_.watch(block_uv);
    gap_staged_ = gap_staged_ || lost > 0;
    const bool bridgeable = gaps_.bridgeable();
    for (std::size_t channel = 0; channel < block_uv.count; ++channel) {
        if (contacts_[channel].watch(block_uv.row(channel), plateau_samples_) > lost ||
            !bridgeable) {
            broken_ |= bit(channel);
        }
    }
    running_ = present_ & ~detail::rows_of(broken_);
    for (std::size_t index = 0; index < rows_.size(); ++index) {
        const float *first = block_uv[index], *second = first + block_uv.stride;
        const float* third = second + block_uv.stride;
        float* staged = sums_.block_of(index) + filtered_ + staged_;
        for (const float* const end = first + block_uv.length; first != end;) {
            const float middle = *second++;
            *staged++ = (*first++ - middle) - (middle - *third++);
        }
    }
    staged_ += block_uv.length;
    taken_ += block_uv.length;
}

/// Bridges, filters and decimates the staged samples. Gaps are bridged in the double
/// differentials, from which what all electrodes share has already gone.
void VelocityStream::filter_chunk() noexcept {
    const std::size_t kept = (staged_ + decimation_ - 1 - to_skip_) / decimation_;
    for (std::size_t index = 0; index < rows_.size(); ++index) {
        if (!has_bit(running_, index)) {
            continue;
        }
        Row& row = rows_[index];
        const Span<float> chunk{sums_.block_of(index) + filtered_, staged_};
        if (gap_staged_) {
            detail::bridge_gaps(chunk, row.band.input);
        }
        row.band.input = std::isnan(row.band.input) ? chunk[0] : row.band.input;
        if (std::isnan(row.band.input)) {  // the row has had nothing but a gap
            std::fill(chunk.begin(), chunk.end(), 0.0F);
        } else {
            band_.run(row.band, chunk);
        }
        for (std::size_t n = 0; decimation_ > 1 && n < kept; ++n) {
            chunk[n] = chunk[to_skip_ + n * decimation_];
        }
    }
    to_skip_ = to_skip_ + kept * decimation_ - staged_;
    filtered_ += kept;
    staged_ = 0;
    gap_staged_ = false;
}

void VelocityStream::finish_block() noexcept {
    for (std::size_t index = 0; index < rows_.size(); ++index) {
        if (!has_bit(running_, index)) {
            continue;
        }
        const Span<float> block{sums_.block_of(index), filtered_};
        const float energy =
            has_bit(learning_, index) ? mains_.learn(index, block) : mains_.cancel(index, block);
        Row& row = rows_[index];
        row.energy += energy;
        row.recent_energy += energy;
    }
    sums_.add(running_, filtered_, (epoch_samples_ - taken_) / decimation_);
    summed_ += filtered_;
    since_follow_ += filtered_;
    filtered_ = 0;
}

/// A row's first samples still hold their mains. If that proves to be much, the row sits this
/// epoch out; or, where all have just started, the epoch does without those samples.
void VelocityStream::finish_learning() noexcept {
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (has_bit(learning_ & running_, row) &&
            mains_.end_learning(row, rows_[row].energy / real(summed_))) {
            spoilt_ |= bit(row);
        }
    }
    if (spoilt_ != 0 && (running_ & ~learning_) == 0) {
        restart_sums(present_);
    }
    learning_ = 0;
}

void VelocityStream::follow_mains() noexcept {
    if (since_follow_ < learning_samples_ / decimation_) {
        return;
    }
    const Bits trusted = running_ & ~suspect_ & ~learning_;
    float energy = 0;
    for (std::size_t index = 0; index < rows_.size(); ++index) {
        energy += has_bit(trusted, index) ? rows_[index].recent_energy : 0;
        rows_[index].recent_energy = 0;
    }
    const float leak = mains_.follow(trusted, since_follow_, energy / real(since_follow_));
    mains_leak_ = std::max(mains_leak_, leak);
    since_follow_ = 0;
}

}  // namespace myoarray
