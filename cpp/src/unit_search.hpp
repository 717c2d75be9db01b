#pragma once

// Which discharges explain the recent signal. A unit's score is the inner product of its waveform
// with the whitened signal less all placed discharges, so placing or lifting one only adds a short,
// known pattern to the scores, and the signal is not filtered again.

#include "unit_waveforms.hpp"

namespace myoarray::units {

class Search {
public:
    /// A unit's discharges are at least this many frames apart.
    static constexpr std::int32_t refractory = hop / 2;

    Search(const Calibration& calibration, const Waveforms& waveforms, Arena& arena) noexcept;

    /// Takes the whitened signal, which has moved on by a hop, and revises the open discharges.
    /// `noise` is the power that is left unexplained.
    void advance(Rows<float> whitened, float noise) noexcept;

    /// Takes out the earliest discharge that has waited long enough, if there is one.
    bool pop_final(Placed& discharge) noexcept;

    /// The column of the discharge itself.
    std::int32_t time(const Placed& discharge) const noexcept {
        return discharge.start + lead(discharge.unit);
    }

    /// Discharges before this column are final.
    std::int32_t horizon() const noexcept { return horizon_; }

private:
    struct Open : Placed {
        bool unsettled = false;  ///< A neighbour has changed since it was fitted.
    };

    /// `gain` is by how much it lowers the squared error, less all penalties.
    struct Candidate : Placed {
        float gain = 0;
    };

    std::int32_t lead(std::int32_t unit) const noexcept {
        return static_cast<std::int32_t>(calibration_.units[unit].lead);
    }
    float gain(const Placed& discharge) const noexcept;
    Candidate fit(std::int32_t unit, std::int32_t start) const noexcept;
    Candidate best(std::int32_t first, std::int32_t last) const noexcept;
    void change(const Placed& discharge, float sign) noexcept;
    void place(const Placed& discharge) noexcept;
    void unsettle_around(const Placed& discharge) noexcept;
    void add_new() noexcept;
    bool revise(std::size_t index) noexcept;
    bool revise_due() noexcept;

    Calibration calibration_;
    const Waveforms& waveforms_;
    Rows<float> scores_;
    Span<std::uint16_t> peaks_;
    Span<float> floors_;              ///< No lower score has a gain.
    Span<std::int32_t> last_starts_;  ///< Of each unit's last final discharge.
    Span<Open> open_;
    std::size_t count_ = 0;
    std::int32_t horizon_;
    std::int32_t newest_;        ///< The last start that has a score on both sides.
    std::int32_t searched_ = 0;  ///< Before this start, there is nothing new to find.
    float noise_ = 1;
    std::int32_t budget_ = 0;  ///< What is left of this hop's.
};

}  // namespace myoarray::units
