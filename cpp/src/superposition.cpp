#include "myoarray/superposition.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "kernels/spikes.hpp"

namespace myoarray {
namespace {

struct Discharge {
    std::size_t sample = 0;
    std::size_t unit = 0;
    int phase = 0;   ///< 0: there is none.
    float gain = 0;  ///< The fall in the cost when it is placed.
};

std::array<float, 3> weights_of(int phase) noexcept {
    const float d =
        static_cast<float>(phase - Superposition::centre_phase) / Superposition::phases_per_sample;
    return {0.5F * d * (d - 1), 1 - d * d, 0.5F * d * (d + 1)};
}

class Resolver {
public:
    explicit Resolver(const Superposition& model) noexcept
        : model_(model),
          samples_(model.scores.size() / model.units),
          first_(model.reach + 1),
          end_(samples_ - first_) {}

    std::size_t sweep() noexcept {
        std::size_t changes = 0;
        const std::size_t step = 2 * model_.rivalry;
        for (std::size_t from = first_; from < end_; from += step) {
            // Looking further than the step lets a large potential go before its own side lobes.
            for (Discharge next; (next = best_new(from + step, step, model_.units)).phase != 0;) {
                place(next);
                ++changes;
            }
            const std::size_t end = std::min(from + step, end_) * model_.units;
            for (std::size_t cell = from * model_.units; (cell = next_placed(cell, end)) < end;
                 ++cell) {
                changes += revise(cell / model_.units, cell % model_.units) ? 1U : 0U;
            }
        }
        return changes;
    }

private:
    static constexpr std::size_t longest_trial = 6;
    static constexpr float least_gain = 0.25F;  // in noise variances: less is not worth a move

    std::uint8_t& phase(std::size_t sample, std::size_t unit) const noexcept {
        return model_.phases[sample * model_.units + unit];
    }

    const float* overlaps(std::size_t unit) const noexcept {
        return &model_.overlaps[unit * (2 * model_.reach + 1) * model_.units];
    }

    /// Twice the discharge's score, less its penalty, and plus `own` times its energy.
    float worth(std::size_t sample, std::size_t unit, int at, float own) const noexcept {
        const std::size_t row = model_.units;
        const auto [a, b, c] = weights_of(at);
        const float* score = &model_.scores[(sample - 1) * row + unit];
        const float* self = overlaps(unit) + model_.reach * row + unit;
        const float energy = (a * a + b * b + c * c) * self[0] + 2 * b * (a + c) * self[row] +
                             2 * a * c * self[2 * row];
        return 2 * (a * score[0] + b * score[row] + c * score[2 * row]) + own * energy -
               model_.penalties[unit];
    }

    void add_to_scores(const Discharge& discharge, float sign) const noexcept {
        const auto [a, b, c] = weights_of(discharge.phase);
        const float weights[] = {sign * a, sign * b, sign * c};
        const std::size_t size = (2 * model_.reach + 1) * model_.units;
        float* to = &model_.scores[(discharge.sample - first_) * model_.units];
        MYOARRAY_DISPATCH(add_blurred(overlaps(discharge.unit), size, model_.units, weights, to));
    }

    void place(const Discharge& discharge) const noexcept {
        add_to_scores(discharge, -1);
        phase(discharge.sample, discharge.unit) = static_cast<std::uint8_t>(discharge.phase);
    }

    void lift(const Discharge& discharge) const noexcept {
        add_to_scores(discharge, 1);
        phase(discharge.sample, discharge.unit) = 0;
    }

    Discharge placed(std::size_t sample, std::size_t unit) const noexcept {
        const int at = phase(sample, unit);
        return {sample, unit, at, worth(sample, unit, at, 1)};
    }

    /// The first sample from `from` on at which `unit` discharges too near `sample`, or samples_.
    std::size_t clash(std::size_t sample, std::size_t unit, std::size_t from = 0) const noexcept {
        const std::size_t own = model_.refractories.size() == 0 ? 0 : model_.refractories[unit];
        const std::size_t refractory = std::max(model_.refractory, std::min(own, samples_));
        const std::size_t stop = std::min(sample + refractory + 1, samples_);
        for (std::size_t t = std::max(from, sample - std::min(sample, refractory)); t < stop; ++t) {
            if (phase(t, unit) != 0) {
                return t;
            }
        }
        return samples_;
    }

    std::size_t near_begin(std::size_t sample, std::size_t radius) const noexcept {
        return std::max(sample, first_ + radius) - radius;
    }

    std::size_t near_end(std::size_t sample, std::size_t radius) const noexcept {
        return std::min(sample + radius + 1, end_);
    }

    /// Between samples a score can be a little higher than at either, so this is under half.
    float least_score(std::size_t unit) const noexcept {
        const float energy = overlaps(unit)[model_.reach * model_.units + unit];
        return 0.4F * (energy + model_.penalties[unit]);
    }

    /// The discharge at the phase that gains most, by climbing from a guess of its offset.
    Discharge timed(std::size_t sample, std::size_t unit, float offset) const noexcept {
        constexpr int last = Superposition::phases_per_sample;
        const int guess =
            std::min(Superposition::centre_phase + static_cast<int>(offset * last), last);
        Discharge best{sample, unit, guess, worth(sample, unit, guess, -1)};
        for (const int step : {1, -1}) {
            for (int at = best.phase + step; at >= 1 && at <= last; at += step) {
                const float gain = worth(sample, unit, at, -1);
                if (!(gain > best.gain)) {
                    break;
                }
                best = {sample, unit, at, gain};
            }
        }
        return best;
    }

    /// Replaces `best` by any discharge of `unit` in [begin, end) that would gain more.
    void improve(Discharge& best, std::size_t unit, std::size_t begin, std::size_t end,
                 bool may_clash) const noexcept {
        const std::size_t row = model_.units;
        const float floor = least_score(unit);
        for (std::size_t sample = begin; sample < end; ++sample) {
            const float* score = &model_.scores[(sample - 1) * row + unit];
            const float rise = score[row] - score[0];
            const float fall = score[row] - score[2 * row];
            if (!(score[row] > floor && rise > 0 && fall >= 0 && std::isfinite(rise + fall))) {
                continue;
            }
            const Discharge discharge = timed(sample, unit, 0.5F * (rise - fall) / (rise + fall));
            if (discharge.gain > best.gain && (may_clash || clash(sample, unit) == samples_)) {
                best = discharge;
            }
        }
    }

    /// The discharge near `centre` that would gain most, if any gains, of a unit but `barred`.
    Discharge best_new(std::size_t centre, std::size_t radius, std::size_t barred,
                       bool may_clash = false) const noexcept {
        const std::size_t begin = near_begin(centre, radius);
        const std::size_t end = near_end(centre, radius);
        Discharge best;
        std::array<float, 64> tops;
        for (std::size_t first = 0; first < model_.units && begin < end; first += tops.size()) {
            const std::size_t count = std::min(tops.size(), model_.units - first);
            const float* corner = &model_.scores[begin * model_.units + first];
            MYOARRAY_DISPATCH(column_maxima(corner, end - begin, count, model_.units, tops.data()));
            for (std::size_t unit = first; unit < first + count; ++unit) {
                if (tops[unit - first] > least_score(unit) && unit != barred) {
                    improve(best, unit, begin, end, may_clash);
                }
            }
        }
        return best;
    }

    /// The first cell of `phases` from `cell` on that holds a discharge, or `end`.
    std::size_t next_placed(std::size_t cell, std::size_t end) const noexcept {
        for (std::uint64_t eight = 0; cell + sizeof eight <= end; cell += sizeof eight) {
            std::memcpy(&eight, &model_.phases[cell], sizeof eight);
            if (eight != 0) {
                break;
            }
        }
        while (cell < end && model_.phases[cell] == 0) {
            ++cell;
        }
        return cell;
    }

    /// The discharge near `centre` that costs most to keep, if any costs.
    Discharge worst_placed(std::size_t centre, std::size_t radius) const noexcept {
        Discharge worst;
        const std::size_t end = near_end(centre, radius) * model_.units;
        std::size_t cell = near_begin(centre, radius) * model_.units;
        for (; (cell = next_placed(cell, end)) < end; ++cell) {
            const Discharge discharge = placed(cell / model_.units, cell % model_.units);
            worst = discharge.gain < worst.gain ? discharge : worst;
        }
        return worst;
    }

    /// Tries to do without `unit` near `centre`, with a few greedy steps by the other units.
    /// Keeps them if they gain more than `to_beat`.
    bool replace(std::size_t centre, std::size_t unit, float to_beat) const noexcept {
        std::array<Discharge, longest_trial> steps;
        std::size_t count = 0;
        float total = 0;
        while (count < longest_trial) {
            Discharge step = count == 0 ? Discharge{} : worst_placed(centre, 2 * model_.rivalry);
            if (step.phase != 0) {
                lift(step);
            } else {
                step = best_new(centre, model_.rivalry, unit);
                if (step.phase == 0) {
                    break;
                }
                place(step);
            }
            total += std::fabs(step.gain);
            steps[count++] = step;
        }
        if (total > to_beat) {
            return true;
        }
        while (count-- > 0) {
            steps[count].gain > 0 ? lift(steps[count]) : place(steps[count]);
        }
        return false;
    }

    /// Places `rival` at the expense of its own unit's discharge nearby, which goes to another
    /// unit, if that gains more than `to_beat`. Two units that hold each other's discharges could
    /// otherwise never trade them.
    bool exchange(Discharge rival, float to_beat) const noexcept {
        const std::size_t at = clash(rival.sample, rival.unit);
        if (at < first_ || at >= end_ || clash(rival.sample, rival.unit, at + 1) != samples_) {
            return false;
        }
        const Discharge evicted = placed(at, rival.unit);
        lift(evicted);
        rival.gain = worth(rival.sample, rival.unit, rival.phase, -1);
        place(rival);
        if (replace(at, rival.unit, to_beat + evicted.gain - rival.gain)) {
            return true;
        }
        lift(rival);
        place(evicted);
        return false;
    }

    /// Lifts a discharge and puts the best explanation in its place. True if that is another.
    bool revise(std::size_t sample, std::size_t unit) const noexcept {
        const Discharge old = placed(sample, unit);
        lift(old);
        Discharge best = best_new(sample, model_.rivalry, model_.units, true);
        if (best.phase != 0 && clash(best.sample, best.unit) != samples_) {
            if (best.gain > old.gain && exchange(best, old.gain)) {
                return true;
            }
            best = best_new(sample, model_.rivalry, model_.units);
        }
        if (best.phase == 0 || best.unit != unit || best.gain < old.gain + least_gain) {
            best = old;
        }
        if (replace(sample, unit, best.gain)) {
            return true;
        }
        place(best);
        return false;
    }

    const Superposition& model_;
    std::size_t samples_;
    std::size_t first_;
    std::size_t end_;
};

}  // namespace

Status resolve_superposition(const Superposition& model, std::size_t& changes) noexcept {
    if (model.units == 0 || model.reach < 2 || model.rivalry == 0) {
        return Status::bad_argument;
    }
    const std::size_t samples = model.scores.size() / model.units;
    if (model.scores.size() != samples * model.units || model.reach + 1 > samples / 2 ||
        model.rivalry > samples || model.refractory > samples ||
        (model.refractories.size() != 0 && model.refractories.size() != model.units) ||
        model.phases.size() != model.scores.size() || model.penalties.size() != model.units ||
        model.overlaps.size() != model.units * (2 * model.reach + 1) * model.units) {
        return Status::bad_size;
    }
    changes = Resolver(model).sweep();
    return Status::ok;
}

}  // namespace myoarray
