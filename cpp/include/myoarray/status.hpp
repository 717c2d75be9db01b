#pragma once

namespace myoarray {

/// Whether a call was carried out. On `bad_size` and `bad_argument` no output is touched.
enum class Status {
    ok = 0,
    bad_size = 1,       ///< A span does not have the documented length.
    bad_argument = 2,   ///< A setting is outside its documented range.
    not_finite = 3,     ///< The input holds NaN or infinity.
    not_converged = 4,  ///< An iteration reached its limit; outputs hold the last iterate.
    singular = 5,       ///< The input does not determine a solution.
};

}  // namespace myoarray
