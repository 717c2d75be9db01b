#include "myoarray/correlation.hpp"

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

Array<float> correlate_batch(const Array<float>& x, const Array<float>& y, std::size_t max_lag) {
    require(x.ndim() == 2 && y.ndim() == 2 && x.shape(0) == y.shape(0) && x.shape(1) == y.shape(1),
            "x and y must both have shape (batch, samples)");
    const std::size_t batch = extent(x, 0);
    const std::size_t samples = extent(x, 1);
    require(max_lag < samples, "max_lag must be below the number of samples");
    const std::size_t lags = 2 * max_lag + 1;
    auto result = new_array<float>(batch, lags);
    const Span<float> out = mutable_view(result);
    {
        const py::gil_scoped_release unlocked;
        for (std::size_t i = 0; i < batch; ++i) {
            require_ok(cross_correlate(view(x).subspan(i * samples, samples),
                                       view(y).subspan(i * samples, samples), max_lag,
                                       out.subspan(i * lags, lags)));
        }
    }
    return result;
}

const Submodule submodule{"correlation", [](py::module_& module) {
                              module.def("cross_correlate", &correlate_batch, py::arg("x"),
                                         py::arg("y"), py::arg("max_lag"));
                          }};

}  // namespace
}  // namespace myoarray::bindings
