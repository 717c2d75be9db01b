#pragma once

// Whether the calibration still fits, as a whole and for each unit.

#include "unit_calibration.hpp"

namespace myoarray::units {

class Health {
public:
    Health(const Calibration& calibration, Arena& arena) noexcept;

    /// A hop's mean power, before and after its discharges were subtracted.
    void add_hop(float power, float residual_power) noexcept;

    /// A hop that had frames missing.
    void add_gap() noexcept;

    /// Returns whether the discharge is sure enough to learn from.
    bool add_discharge(std::size_t unit, std::uint64_t frame) noexcept;

    /// The power that is left unexplained; never under that at calibration.
    float noise() const noexcept;

    std::int32_t state() const noexcept;
    bool is_lost(std::size_t unit) const noexcept;

private:
    struct Train {
        std::uint64_t last_frame = 0;
        float interval_s = 1;
        float irregularity = 0;  ///< Above that at calibration.
        float overdue_s = 0;     ///< Silent for this long at a drive at which it used to fire.
        bool erratic = false;
    };

    bool is_active() const noexcept;
    bool is_misfit() const noexcept;

    Calibration calibration_;
    Span<Train> trains_;
    float power_ = 0, residual_ = 1;            ///< Quick averages.
    float slow_power_ = 0, slow_residual_ = 0;  ///< Slow ones, while the muscle is active.
    float drive_hz_ = 0;                        ///< The sum of all units' rates.
    float irregularity_ = 0;  ///< Of all units together, above that at calibration.
    float gaps_ = 0;          ///< The share of recent hops.
    float silent_s_ = 1;      ///< Since any unit's last discharge.
};

}  // namespace myoarray::units
