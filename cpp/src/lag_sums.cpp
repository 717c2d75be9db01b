#include "myoarray/detail/lag_sums.hpp"

#include <cmath>

#include "hints.hpp"
#include "kernels/lag_sums.hpp"

namespace myoarray::detail {
namespace {

static_assert(LagSums::block == 2 * lag_sum_terms);

constexpr float taper_s = 0.016F;  ///< About two periods of EMG.

constexpr float real(std::size_t count) noexcept { return static_cast<float>(count); }

}  // namespace

void LagSums::init(const Shape& shape, std::size_t spare, Span<float> memory) noexcept {
    std::fill(memory.begin(), memory.end(), 0.0F);
    shape_ = shape;
    const std::size_t stride = shape.past() + block + spare;
    samples_ = {memory.data() + shape.past(), shape.rows, block + spare, stride};
    sums_ = {memory.data() + shape.rows * stride, shape.rows, shape.sums_of_row(),
             shape.sums_of_row()};
    weight_ = weight_at_aim_ = 0;
    up_ = down_ = 0;
    reach_ = 1;
}

void LagSums::aim(float delay, Bits up, Bits down) noexcept {
    weight_at_aim_ = weight_;
    up_ = up;
    down_ = down;
    for (reach_ = 1; reach_ < farthest; ++reach_) {
        const std::size_t last = std::max(
            static_cast<std::size_t>(real(reach_ + 1) * delay) + window / 2, window - 1 - lead);
        if (last + lead > shape_.past()) {
            break;
        }
        last_lags_[reach_ + 1] = last;
    }
}

/// The weights of every second sample of a block, from `phase` on.
void LagSums::next_taper(std::size_t phase, std::size_t count, std::size_t left,
                         float* taper) noexcept {
    const float ramp = taper_s * shape_.fs_hz;
    if (count == block && 2 * samples() >= ramp && real(left) >= ramp) {
        std::fill_n(taper, lag_sum_terms, 1.0F);
        weight_ += real(lag_sum_terms);
        return;
    }
    // On the rising ramp, the weight so far grows as the square of the time.
    float since = std::sqrt(2 * samples() / ramp) + 1 / ramp;
    float until = real(left + count - phase) / ramp;
    for (std::size_t j = 0; j < lag_sum_terms; ++j, since += 2 / ramp, until -= 2 / ramp) {
        taper[j] = 2 * j + phase < count ? std::min({since, until, 1.0F}) : 0;
        weight_ += taper[j];
    }
}

void LagSums::add(Bits rows, std::size_t count, std::size_t left) noexcept {
    for (std::size_t phase = 0; phase < shape_.phases(); ++phase) {
        float taper[lag_sum_terms];
        next_taper(phase, count, left, taper);
        for (std::size_t row = 0; row < shape_.rows; ++row) {
            if (!has_bit(rows, row)) {
                continue;
            }
            float terms[lag_sum_terms];
            const float* own = samples_[row] + phase - lead;
            MYOARRAY_UNROLL
            for (std::size_t j = 0; j < lag_sum_terms; ++j) {
                terms[j] = taper[j] * own[2 * j];
            }
            const auto add_to = [&](float* to, std::size_t lags, std::size_t earlier,
                                    std::size_t last) {
                MYOARRAY_DISPATCH(
                    add_lag_sums(terms, samples_[earlier] + phase - lead - last, to, lags));
            };
            const std::size_t lags = shape_.neighbour_lags;
            float* const neighbours = sums_[row] + echo_lags + shape_.own_lags;
            if (row % 2 == 0) {
                add_to(sums_[row], echo_lags, row, shape_.echo);
            }
            add_to(sums_[row] + echo_lags, shape_.own_lags, row, shape_.own_lags - 1 - lead);
            if (row > 0 && has_bit(rows, row - 1)) {
                add_to(neighbours, lags, row - 1, lags - 1 - lead);
            }
            if (has_bit(rows, row + 1)) {
                add_to(neighbours + lags, lags, row + 1, lags - 1 - lead);
            }
            // Upstream, for as long as potentials come from there.
            const Bits from_below = up_ & rows, from_above = down_ & rows >> 1;
            for (std::size_t distance = 1;
                 distance <= std::min(reach_, row) && has_bit(from_below, row - distance);
                 ++distance) {
                if (distance > 1) {
                    add_to(window_of(row - distance, distance), window, row - distance,
                           last_lags_[distance]);
                }
            }
            for (std::size_t distance = 1;
                 distance <= reach_ && has_bit(from_above, row + distance - 1); ++distance) {
                if (distance > 1) {
                    add_to(window_of(row, distance), window, row + distance, last_lags_[distance]);
                }
            }
        }
    }
    const std::size_t past = shape_.past();
    for (std::size_t row = 0; row < shape_.rows; ++row) {
        float* to = samples_[row] - past;
        for (const float* from = to + count; to != samples_[row]; to += 4, from += 4) {
            const float a = from[0], b = from[1], c = from[2], d = from[3];  // faster than memmove
            to[0] = a, to[1] = b, to[2] = c, to[3] = d;
        }
    }
}

void LagSums::clear() noexcept {
    std::fill(sums_.data, sums_[shape_.rows], 0.0F);
    weight_ = weight_at_aim_ = 0;
}

void LagSums::forget(std::size_t row) noexcept {
    std::fill_n(samples_[row] - shape_.past(), samples_.stride, 0.0F);
}

LagSums::Correlation LagSums::between(std::size_t earlier, std::size_t later) const noexcept {
    const auto view = [this](const float* sums, std::size_t lags, std::size_t last,
                             float missed = 0) {
        return Correlation{sums, static_cast<Lag>(last + 1 - lags), static_cast<Lag>(last),
                           1 / (weight_ - missed)};
    };
    const std::size_t lower = std::min(earlier, later), distance = std::max(earlier, later) - lower;
    const float* const own = sums_[later] + echo_lags;
    if (distance == 0) {
        return view(own, shape_.own_lags, shape_.own_lags - 1 - lead);
    }
    if (distance == 1) {
        const std::size_t lags = shape_.neighbour_lags;
        return view(own + shape_.own_lags + (earlier < later ? 0 : lags), lags, lags - 1 - lead);
    }
    const Bits links = bits_from(lower, distance);
    const bool aimed = distance <= reach_ && ((earlier < later ? up_ : down_) & links) == links;
    return aimed ? view(window_of(lower, distance), window, last_lags_[distance], weight_at_aim_)
                 : Correlation{};
}

LagSums::Correlation LagSums::echo(std::size_t row) const noexcept {
    const auto last = static_cast<Lag>(shape_.echo);
    return {sums_[row], last + 1 - Lag{echo_lags}, last, 1 / weight_};
}

}  // namespace myoarray::detail
