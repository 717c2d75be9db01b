#include "unit_search.hpp"

#include <algorithm>
#include <cmath>

namespace myoarray::units {
namespace {

constexpr auto hop_frames = static_cast<std::int32_t>(hop);
constexpr std::int32_t long_ago = -10000;  // frames

// A peak this close to the newest score may be a side lobe of a larger one that is still to come.
constexpr std::int32_t guard = 6;
// How far from a discharge a better one is looked for; with a frame on each side, two hops.
constexpr std::int32_t rivalry = hop_frames - 2;
// Waveforms further apart hardly change each other's fit.
constexpr std::int32_t neighbourhood = 32;
// Outside these multiples of its usual size, a potential is not the unit's.
constexpr float smallest_size = 0.55F;
constexpr float largest_size = 1.6F;
// A discharge that comes too early for its unit must earn up to this many penalties more.
constexpr float haste = 3;
// A revision must gain this many variances of the noise, so that revisions come to an end.
constexpr float worthwhile = 1;
// Bounds a hop's time. Placing or lifting a discharge costs 2, and a trial 1. Work that is left
// over waits for the next hop.
constexpr std::int32_t budget_per_unit = 3, least_budget = 16;

}  // namespace

Search::Search(const Calibration& calibration, const Waveforms& waveforms, Arena& arena) noexcept
    : calibration_(calibration), waveforms_(waveforms) {
    const Header& h = calibration.header;
    scores_ = arena.rows(h.units, h.width());
    peaks_ = arena.take<std::uint16_t>(h.width() / 2);
    floors_ = arena.take<float>(h.units);
    last_starts_ = arena.take<std::int32_t>(h.units);
    open_ = arena.take<Open>(3 * std::size_t{h.units});  // all units at 50 Hz
    horizon_ = static_cast<std::int32_t>(h.width() - h.wait);
    newest_ = static_cast<std::int32_t>(h.width() - h.taps - 1);
}

/// Of a discharge that is not placed.
float Search::gain(const Placed& d) const noexcept {
    const auto u = static_cast<std::size_t>(d.unit);
    const Unit& unit = calibration_.units[u];
    std::int32_t interval = d.start - last_starts_[u];
    for (std::size_t i = 0; i < count_; ++i) {
        if (open_[i].unit == d.unit) {
            interval = std::min(interval, std::abs(open_[i].start - d.start));
        }
    }
    if (interval < refractory) {
        return -1;
    }
    const float* const s = scores_[u] + d.start;
    const Taps taps(d.offset, 1);
    const float score = taps.weights[0] * s[-1] + taps.weights[1] * s[0] + taps.weights[2] * s[1];
    const float surprise = d.size - waveforms_.usual_size(u);
    const float early = std::max(0.0F, 1 - static_cast<float>(interval) / unit.short_interval);
    return d.size * (2 * score - d.size * waveforms_.energy(u, d.offset)) -
           noise_ *
               (unit.size_precision * surprise * surprise + unit.penalty * (1 + haste * early));
}

/// The most probable offset and size, at a peak of the unit's score.
Search::Candidate Search::fit(std::int32_t unit, std::int32_t start) const noexcept {
    const auto u = static_cast<std::size_t>(unit);
    const float* const s = scores_[u] + start;
    const float slope = (s[1] - s[-1]) / 2;
    const float offset = slope / (2 * s[0] - s[-1] - s[1]);
    const float usual = waveforms_.usual_size(u);
    const float precision = noise_ * calibration_.units[u].size_precision;
    const float size = (s[0] + slope * offset / 2 + precision * usual) /
                       (waveforms_.energy(u, offset) + precision);
    Candidate candidate{{unit, start, offset, std::min(size, largest_size * usual)}};
    if (size > smallest_size * usual) {
        candidate.gain = gain(candidate);
    }
    return candidate;
}

/// The best discharge that starts from `first` to `last`; its gain is 0 if none is worth placing.
Search::Candidate Search::best(std::int32_t first, std::int32_t last) const noexcept {
    last = std::min(last, newest_);
    Candidate winner;
    for (std::size_t u = 0; u < scores_.count; ++u) {
        const auto unit = static_cast<std::int32_t>(u);
        const std::int32_t from = std::max(first, horizon_ - hop_frames - lead(unit));
        const auto length = static_cast<std::size_t>(std::max(last + 1 - from, std::int32_t{0}));
        const std::size_t count =
            MYOARRAY_DISPATCH(peaks_above(scores_[u] + from, length, floors_[u], peaks_.data()));
        for (const std::uint16_t peak : peaks_.subspan(0, count)) {
            const Candidate candidate = fit(unit, from + peak);
            winner = candidate.gain > winner.gain ? candidate : winner;
        }
    }
    return winner;
}

void Search::change(const Placed& discharge, float sign) noexcept {
    waveforms_.add_to_scores(discharge, sign, scores_, 0,
                             static_cast<std::int32_t>(scores_.length));
    searched_ = std::min(searched_, discharge.start - neighbourhood);
    budget_ -= 2;
}

void Search::place(const Placed& discharge) noexcept {
    change(discharge, -1);
    open_[count_++] = {discharge};
}

void Search::unsettle_around(const Placed& discharge) noexcept {
    for (Open& other : open_.subspan(0, count_)) {
        other.unsettled |= std::abs(other.start - discharge.start) < neighbourhood;
    }
}

/// Places discharges, the best first.
void Search::add_new() noexcept {
    const Candidate coming = best(newest_ - guard + 1, newest_);
    const std::int32_t last = (coming.gain > 0 ? coming.start : newest_) - guard;
    while (budget_ > 0 && count_ < open_.size()) {
        const Candidate found = best(searched_, last);
        if (!(found.gain > 0)) {
            searched_ = last + 1;
            return;
        }
        place(found);
        unsettle_around(found);
    }
}

/// Replaces a discharge by the best near it, or by none. Mostly it stays, so the trial touches only
/// the scores near it. False if it stays.
bool Search::revise(std::size_t index) noexcept {
    const Placed old = open_[index];
    open_[index] = open_[--count_];
    --budget_;
    waveforms_.add_to_scores(old, 1, scores_, old.start - hop_frames, 2 * hop_frames);
    const float old_gain = gain(old);
    const Candidate found = best(old.start - rivalry, old.start + rivalry);
    waveforms_.add_to_scores(old, -1, scores_, old.start - hop_frames, 2 * hop_frames);
    if (old_gain > 0 && found.gain < old_gain + worthwhile * noise_) {
        open_[count_++] = {old};
        return false;
    }
    change(old, 1);
    unsettle_around(old);
    if (found.gain > 0) {
        place(found);
    }
    return true;
}

/// False if nothing changed. A discharge is due when its neighbours have had their turn to be
/// placed.
bool Search::revise_due() noexcept {
    bool any = false;
    for (std::size_t index = 0; index < count_ && budget_ > 0;) {
        const Open& discharge = open_[index];
        if (discharge.unsettled &&
            (discharge.start < newest_ - hop_frames || time(discharge) < horizon_)) {
            any |= revise(index);
            index = 0;
        } else {
            ++index;
        }
    }
    return any;
}

void Search::advance(Rows<float> whitened, float noise) noexcept {
    const Header& h = calibration_.header;
    noise_ = noise;
    MYOARRAY_DISPATCH(slide_rows(scores_));
    const std::size_t first = h.width() - h.taps + 1 - hop;
    MYOARRAY_DISPATCH(correlate_hop(columns(whitened, first, h.taps), calibration_.waveforms,
                                    h.taps, columns(scores_, first, hop)));
    for (std::size_t i = 0; i < count_; ++i) {
        open_[i].start -= hop_frames;
    }
    searched_ = std::max(searched_ - hop_frames, std::int32_t{0});
    for (std::size_t u = 0; u < h.units; ++u) {
        last_starts_[u] = std::max(last_starts_[u] - hop_frames, long_ago);
        // Where the gain is zero; less a tenth, for a peak that lies between two frames.
        const Unit& unit = calibration_.units[u];
        const float usual = waveforms_.usual_size(u);
        const float precision = noise * unit.size_precision;
        const float squared = (waveforms_.energy(u, 0) + precision) *
                              (precision * usual * usual + noise * unit.penalty);
        const float smallest = smallest_size * usual * (waveforms_.energy(u, 0) + precision);
        floors_[u] = 0.9F * (std::max(std::sqrt(squared), smallest) - precision * usual);
    }
    budget_ = least_budget + budget_per_unit * static_cast<std::int32_t>(h.units);
    do {
        add_new();
    } while (revise_due());
}

bool Search::pop_final(Placed& discharge) noexcept {
    Open* const end = open_.data() + count_;
    Open* const earliest = std::min_element(open_.data(), end, [&](const Open& a, const Open& b) {
        return time(a) != time(b) ? time(a) < time(b) : a.unit < b.unit;
    });
    if (earliest == end || time(*earliest) >= horizon_) {
        return false;
    }
    discharge = *earliest;
    last_starts_[static_cast<std::size_t>(discharge.unit)] = discharge.start;
    *earliest = open_[--count_];
    return true;
}

}  // namespace myoarray::units
