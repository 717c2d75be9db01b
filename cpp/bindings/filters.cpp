#include <algorithm>
#include <array>
#include <vector>

#include "binding.hpp"
#include "myoarray/biquad.hpp"
#include "myoarray/spatial.hpp"

namespace myoarray::bindings {
namespace {

/// A fourth-order Butterworth filter at each corner, run forwards and backwards in place.
/// Each end continues into `padding` samples of its own point reflection.
void band_pass(Array<float>& x, float low_hz, float high_hz, float fs_hz, std::size_t padding) {
    require(x.ndim() == 2 && padding < extent(x, 1),
            "x must be (channels, samples), beyond padding");
    const std::size_t channels = extent(x, 0), samples = extent(x, 1);
    const Rows<float> body{x.mutable_data(), channels, samples, samples};
    const py::gil_scoped_release unlocked;

    std::array<Biquad, 4> sections;
    require_ok(design_high_pass(low_hz, fs_hz, {sections.data(), 2}));
    require_ok(design_low_pass(high_hz, fs_hz, {sections.data() + 2, 2}));
    std::vector<float> state(SosFilter::state_size(sections.size(), channels));
    SosFilter filter;
    require_ok(filter.init(sections, channels, state));

    std::vector<float> ends(2 * channels * padding);
    const Rows<float> head{ends.data(), channels, padding, padding};
    const Rows<float> tail{ends.data() + channels * padding, channels, padding, padding};
    for (std::size_t c = 0; c < channels; ++c) {
        for (std::size_t n = 0; n < padding; ++n) {
            head[c][n] = 2 * body[c][0] - body[c][padding - n];
            tail[c][n] = 2 * body[c][samples - 1] - body[c][samples - 2 - n];
        }
    }
    for (const Rows<float>& part : {head, body, tail}) {
        require_ok(filter.process_rows(part));
    }
    filter.reset();
    for (const Rows<float>& part : {tail, body}) {
        require_ok(filter.process_rows(part, true));
    }
}

Array<float> differences(const Array<float>& x, std::size_t order) {
    require(x.ndim() == 2, "x must have shape (channels, samples)");
    const std::size_t channels = extent(x, 0), samples = extent(x, 1);
    SpatialDifference difference;
    require_ok(difference.init(channels, order));
    auto result = new_array<float>(difference.outputs(), samples);
    const Rows<float> out{result.mutable_data(), difference.outputs(), samples, samples};
    {
        const py::gil_scoped_release unlocked;
        require_ok(difference.process_rows({x.data(), channels, samples, samples}, out));
    }
    return result;
}

const Submodule submodule{"filters", [](py::module_& module) {
                              module.def("band_pass", &band_pass, py::arg("x").noconvert(),
                                         py::arg("low_hz"), py::arg("high_hz"), py::arg("fs_hz"),
                                         py::arg("padding"));
                              module.def("differences", &differences);
                          }};

}  // namespace
}  // namespace myoarray::bindings
