#include "myoarray/stream.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>

#include "myoarray/correlation.hpp"

namespace myoarray {
namespace {

constexpr float not_a_number = std::numeric_limits<float>::quiet_NaN();
constexpr float largest_uv = 1e7F;  ///< No amplifier gives more; it also keeps all sums finite.

constexpr float bottom_hz = 20;
constexpr float top_hz = 500;
constexpr int mains_multiples = 5;
constexpr float notch_width_hz = 4;  ///< Settles in 80 ms, and forgives a drifting mains.
constexpr float plateau_s = 0.002F;
/// Interference on a single frequency has phases that can pass for a delay, but it fills no more.
constexpr float fewest_bins = 4;
constexpr float noisy_energy_ratio = 4;
constexpr float largest_relative_error = 0.1F;

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }
constexpr bool has_bit(std::uint32_t mask, std::size_t bit) noexcept {
    return (mask >> bit & 1) != 0;
}

/// The double differentials in which some electrodes take part.
constexpr std::uint32_t rows_of(std::uint32_t electrodes) noexcept {
    return electrodes | electrodes >> 1 | electrodes >> 2;
}

}  // namespace

/// Tells a saturated or flat electrode without knowing the amplifier's range: it rests on a
/// plateau that is the epoch's highest or lowest value.
struct VelocityStream::Electrode {
    float previous = not_a_number;  ///< NaN at the start and after a fault: no step is known.
    float plateau = 0, tolerance = 0, plateau_length = 0;
    float highest = -largest_uv, lowest = largest_uv;
    float highest_plateau = -2 * largest_uv, lowest_plateau = 2 * largest_uv;

    void watch(float value, float least_length) noexcept {
        highest = std::max(highest, value);
        lowest = std::min(lowest, value);
        if (!(std::fabs(value - plateau) <= tolerance)) {
            // A clipped signal stops dead: the noise on it is small beside the step that led there.
            tolerance = 0.02F * std::fabs(value - previous);
            plateau = value;
            plateau_length = 0;
        } else if (++plateau_length >= least_length) {
            highest_plateau = std::max(highest_plateau, plateau + tolerance);
            lowest_plateau = std::min(lowest_plateau, plateau - tolerance);
        }
        previous = value;
    }

    /// Whether it was stuck in the epoch that ends now.
    bool end_epoch() noexcept {
        const bool stuck = highest_plateau >= highest || lowest_plateau <= lowest;
        // Without its tolerance, a jump in offset spoils only one epoch.
        *this = {stuck ? not_a_number : previous, plateau, 0, plateau_length};
        return stuck;
    }
};

void VelocityStream::design_filter() noexcept {
    const float fs_hz = settings_.fs_hz;
    static_cast<void>(design_high_pass(bottom_hz, fs_hz, {sections_, 1}));
    static_cast<void>(design_low_pass(std::min(top_hz, 0.45F * fs_hz), fs_hz, {sections_ + 1, 2}));
    section_count_ = 3;
    for (const float mains_hz : {50.0F, 60.0F}) {
        const bool wanted = settings_.mains_hz == 0 || settings_.mains_hz == mains_hz;
        for (int multiple = 1; wanted && multiple <= mains_multiples; ++multiple) {
            static_cast<void>(design_notch(static_cast<float>(multiple) * mains_hz, notch_width_hz,
                                           fs_hz, sections_[section_count_++]));
        }
    }
    static_assert(most_sections == 3 + 2 * mains_multiples);
}

Status VelocityStream::init(const StreamSettings& settings, Span<float> memory) noexcept {
    if (!settings.usable()) {
        return Status::bad_argument;
    }
    if (memory.size() < memory_size(settings)) {
        return Status::bad_size;
    }
    settings_ = settings;
    float* unused = memory.data();
    const auto carve = [&unused](std::size_t count) {
        unused += count;
        return Span<float>(unused - count, count);
    };
    const DelayLikelihood::Shape shape = shape_for(settings);
    const std::size_t rows = shape.channels;
    const VelocitySettings velocity{settings.fs_hz, settings.ied_mm};
    rows_ = {carve(rows * row_length(shape)).data(), rows, shape.samples, row_length(shape)};
    static_cast<void>(likelihood_.init(shape, carve(shape.workspace_size())));
    static_cast<void>(difference_.init(settings.channels, 2));
    tracker_.init(rows, velocity, settings.epoch_s,
                  carve(detail::PropagationTracker::memory_size(rows, velocity)));
    design_filter();
    states_ = {carve(rows * state_floats).data(), rows, state_floats, state_floats};
    offsets_ = carve(rows);
    energies_ = carve(rows);
    static_assert(sizeof(Electrode) == electrode_floats * sizeof(float));
    electrodes_ = {new (unused) Electrode[settings.channels], settings.channels};

    plateau_samples_ = std::max(plateau_s * settings.fs_hz - 0.5F, 3.0F);
    filled_ = 0;
    index_ = faulty_ = running_rows_ = 0;
    return Status::ok;
}

Status VelocityStream::push(Rows<const float> block_uv, Span<StreamEpoch> epochs) noexcept {
    if (rows_.length == 0 || block_uv.count != settings_.channels ||
        epochs.size() < epochs_due(block_uv.length)) {
        return Status::bad_size;
    }
    StreamEpoch* next = epochs.data();
    while (block_uv.length > 0) {
        const std::size_t count = std::min(block_uv.length, rows_.length - filled_);
        take({block_uv.data, block_uv.count, count, block_uv.stride});
        block_uv.data += count;
        block_uv.length -= count;
        if (filled_ == rows_.length) {
            *next++ = finish_epoch();
        }
    }
    return Status::ok;
}

void VelocityStream::take(Rows<const float> block_uv) noexcept {
    for (std::size_t channel = 0; channel < block_uv.count; ++channel) {
        Electrode electrode = electrodes_[channel];  // a copy can stay in registers
        for (const float value : block_uv.row(channel)) {
            if (std::fabs(value) < largest_uv) {
                electrode.watch(value, plateau_samples_);
            } else {
                electrode.previous = not_a_number;
                faulty_ |= 1U << channel;
            }
        }
        electrodes_[channel] = electrode;
    }
    static_cast<void>(difference_.process_rows(
        block_uv, {rows_.data + filled_, rows_.count, block_uv.length, rows_.stride}));
    filled_ += block_uv.length;
}

/// Rows stop and restart singly, so each has a state of its own.
void VelocityStream::run_filter(std::size_t row, Span<float> samples) noexcept {
    SosFilter cascade;
    float state[state_floats];
    static_cast<void>(cascade.init({sections_, section_count_}, 1, state));
    std::copy_n(states_[row], state_floats, state);
    static_cast<void>(cascade.process(samples));
    std::copy_n(state, state_floats, states_[row]);
}

/// Forgets whatever a fault left in the filter. A rehearsal on a whole number of periods of either
/// mains then leaves the notches nearly settled, and in phase, for the row's first sample.
void VelocityStream::restart_filter(std::size_t row) noexcept {
    std::fill_n(states_[row], state_floats, 0.0F);
    offsets_[row] = rows_[row][0];
    const float rehearsal_s = settings_.epoch_s >= 0.2F ? 0.2F : 0.1F;
    const std::size_t samples = std::min(
        (static_cast<std::size_t>(2 * rehearsal_s * settings_.fs_hz) + 1) / 2, rows_.length);
    constexpr std::size_t chunk = 64;
    float copy[chunk];
    for (std::size_t done = 0; done < samples; done += chunk) {
        const std::size_t count = std::min(chunk, samples - done);
        for (std::size_t n = 0; n < count; ++n) {
            copy[n] = rows_[row][done + n] - offsets_[row];
        }
        run_filter(row, {copy, count});
    }
}

void VelocityStream::filter(std::uint32_t faulty_rows) noexcept {
    for (std::size_t row = 0; row < rows_.count; ++row) {
        energies_[row] = 0;
        if (has_bit(faulty_rows, row)) {
            continue;
        }
        if (!has_bit(running_rows_, row)) {
            restart_filter(row);
        }
        const Span<float> samples = rows_.row(row);
        const float offset = offsets_[row];
        for (float& value : samples) {
            value -= offset;
        }
        run_filter(row, samples);
        static_cast<void>(sliding_dot(samples, samples, energies_.subspan(row, 1)));
    }
    running_rows_ = ~faulty_rows;
}

/// The bit of an electrode whose own noise swamps the signal, or 0. Such noise enters three rows as
/// (1, -2, 1): the middle one is far stronger than all the others, and opposes its neighbours.
std::uint32_t VelocityStream::noisy_electrode() const noexcept {
    const auto middle = static_cast<std::size_t>(
        std::max_element(energies_.begin(), energies_.end()) - energies_.begin());
    float strongest_other = 0;
    for (std::size_t row = 0; row < rows_.count; ++row) {
        if (row + 1 < middle || row > middle + 1) {
            strongest_other = std::max(strongest_other, energies_[row]);
        }
    }
    if (!(strongest_other > 0 && energies_[middle] > noisy_energy_ratio * strongest_other)) {
        return 0;
    }
    for (const std::size_t row : {middle - 1, middle + 1}) {
        float product = 0;
        if (row < rows_.count && energies_[row] > 0) {
            static_cast<void>(sliding_dot(rows_.row(middle), rows_.row(row), {&product, 1}));
            if (product > -0.25F * energies_[middle]) {
                return 0;
            }
        }
    }
    return 1U << (middle + 1);
}

/// Leaves each row's spectrum in its place.
void VelocityStream::add_to_likelihood(const detail::Run& run) noexcept {
    bool present[most_rows];
    for (std::size_t i = 0; i < run.count; ++i) {
        present[i] = has_bit(sound_rows_, run.first + i);
    }
    float* first = rows_[run.first];
    static_cast<void>(likelihood_.add({first, run.count, rows_.length, rows_.stride}, run.delay < 0,
                                      {first, run.count, rows_.stride, rows_.stride},
                                      {present, run.count}));
}

/// Amplitude and mean frequency of some rows, which by now hold bins 1 and up: the real parts,
/// then the imaginary ones. Returns the number of bins over which their power is spread.
float VelocityStream::describe(std::uint32_t rows, StreamEpoch& epoch) const noexcept {
    const DelayLikelihood::Shape shape = shape_for(settings_);
    const std::size_t bins = shape.bins();
    float count = 0, energy = 0;
    for (std::size_t row = 0; row < rows_.count; ++row) {
        count += has_bit(rows, row) ? 1.0F : 0.0F;
        energy += has_bit(rows, row) ? energies_[row] : 0;
    }
    float total = 0, moment = 0, squares = 0;
    for (std::size_t k = 0; k < bins; ++k) {
        float power = 0;
        for (std::size_t row = 0; row < rows_.count; ++row) {
            if (has_bit(rows, row)) {
                const float* bin = rows_[row] + k;
                power += bin[0] * bin[0] + bin[bins] * bin[bins];
            }
        }
        power /= energy;
        total += power;
        moment += power * real(k + 1);
        squares += power * power;
    }
    epoch.rms_uv = std::sqrt(energy / (count * real(rows_.length)));
    epoch.mean_frequency_hz = moment / total * settings_.fs_hz / real(shape.fft_size());
    return total * total / squares * real(shape.samples) / real(shape.fft_size());
}

void VelocityStream::estimate(StreamEpoch& epoch) noexcept {
    epoch.status = EpochStatus::no_propagation;
    likelihood_.clear();
    const detail::Run best = tracker_.take_best_run();
    if (best.count == 0) {
        add_to_likelihood({0, rows_.count});
        describe(sound_rows_, epoch);
        return;
    }
    // Runs beyond a faulty electrode or the innervation zone join in, if they are about
    // as good and agree.
    std::uint32_t used = 0;
    for (detail::Run run = best; 2 * run.evidence > best.evidence; run = tracker_.take_best_run()) {
        if (detail::delays_alike(run.delay, best.delay)) {
            add_to_likelihood(run);
            used |= run.mask();
        }
    }
    if (!(describe(used, epoch) > fewest_bins)) {
        return;
    }

    const VelocitySettings velocity{settings_.fs_hz, settings_.ied_mm};
    const float start = std::fabs(best.delay);
    const float top = top_hz / settings_.fs_hz;
    likelihood_.remove_shared_noise(start, 0.6F * top, 0.8F * top);
    const DelayFit fit = likelihood_.refine(start);
    const VelocityEstimate found = judge_delay(fit, velocity);
    epoch.correlation = std::min(fit.correlation, 1.0F);
    if (found.verdict != Verdict::valid || fit.delay < 0) {
        return;
    }
    // A lone pair has nothing to be checked against, so it must be twice as precise.
    const bool lone_pair = used == best.mask() && best.count == 2;
    if (!(found.se_m_s * (lone_pair ? 2.0F : 1.0F) <= largest_relative_error * found.cv_m_s)) {
        epoch.status = EpochStatus::imprecise;
        return;
    }
    epoch.status = EpochStatus::valid;
    epoch.cv_m_s = found.cv_m_s;
    epoch.se_m_s = found.se_m_s;
    epoch.direction = best.delay > 0 ? 1 : -1;
    epoch.used_channels = used | used << 1 | used << 2;
}

StreamEpoch VelocityStream::finish_epoch() noexcept {
    for (std::size_t channel = 0; channel < electrodes_.size(); ++channel) {
        faulty_ |= electrodes_[channel].end_epoch() ? 1U << channel : 0;
    }
    StreamEpoch epoch{index_++};
    epoch.cv_m_s = epoch.se_m_s = epoch.rms_uv = not_a_number;
    epoch.mean_frequency_hz = epoch.correlation = not_a_number;

    const std::uint32_t absent_rows = ~0U << rows_.count;
    filter(rows_of(faulty_) | absent_rows);
    epoch.faulty_channels = faulty_ | noisy_electrode();
    sound_rows_ = running_rows_ & ~rows_of(epoch.faulty_channels);
    for (std::size_t row = 0; row < rows_.count; ++row) {
        energies_[row] = has_bit(sound_rows_, row) ? energies_[row] : 0;
    }
    if ((sound_rows_ & sound_rows_ >> 1) != 0) {
        tracker_.update(rows_, energies_);
        estimate(epoch);
    }
    filled_ = 0;
    faulty_ = 0;
    return epoch;
}

}  // namespace myoarray
