#pragma once

// Mains that was there at calibration is suppressed by the whitener. This removes what comes later.

#include "unit_calibration.hpp"

namespace myoarray::units {

/// A narrow notch for each line of 50 and 60 Hz mains, which acts only while its line is there: the
/// ringing that a large potential leaves in a notch would hide the small units.
class MainsGuard {
public:
    MainsGuard(const Header& header, Arena& arena) noexcept;
    MainsGuard(const MainsGuard&) = delete;  // the filters point into it

    /// Cleans one hop in place.
    void clean(Rows<float> whitened) noexcept;

private:
    struct Line {
        Biquad band_pass;
        SosFilter filter;
        Span<float> state;
        float energy = 0;  ///< The recent mean of a hop.
        bool present = false;
    };

    Line lines_[6];
    Rows<float> band_;
    float weight_;
    float energy_ = 0;  ///< The same of the cleaned signal.
};

}  // namespace myoarray::units
