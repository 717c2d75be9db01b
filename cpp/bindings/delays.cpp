#include "myoarray/delays.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

Array<float> pair_delays_batch(const Array<float>& x, std::size_t max_lag) {
    require(x.ndim() == 3, "x must have shape (batch, channels, samples)");
    const std::size_t batch = extent(x, 0), channels = extent(x, 1), samples = extent(x, 2);
    require(max_lag < samples, "max_lag must be below the number of samples");
    auto result = new_array<float>(batch, channels, channels);
    const Span<float> out = mutable_view(result);
    {
        const py::gil_scoped_release unlocked;
        std::vector<float> workspace(pair_delays_workspace_size(max_lag));
        const std::size_t area = channels * channels;
        for (std::size_t i = 0; i < batch; ++i) {
            require_ok(pair_delays({x.data() + i * channels * samples, channels, samples, samples},
                                   max_lag, out.subspan(i * area, area), workspace));
        }
    }
    return result;
}

/// NaN where the weights do not connect all channels.
Array<float> arrivals_batch(const Array<float>& delays,
                            const std::optional<Array<float>>& weights) {
    require(delays.ndim() == 3 && delays.shape(1) == delays.shape(2), "delays must be square");
    require(!weights || weights->size() == delays.size(), "weights must match the delays");
    const std::size_t batch = extent(delays, 0), channels = extent(delays, 1);
    auto result = new_array<float>(batch, channels);
    const Span<float> out = mutable_view(result);
    {
        const py::gil_scoped_release unlocked;
        std::vector<float> workspace(chasles_workspace_size(channels));
        const std::size_t area = channels * channels;
        for (std::size_t i = 0; i < batch; ++i) {
            const Span<const float> matrix = view(delays).subspan(i * area, area);
            const Span<float> arrivals = out.subspan(i * channels, channels);
            const Status status =
                weights ? chasles_project(matrix, view(*weights).subspan(i * area, area), arrivals,
                                          workspace)
                        : chasles_project(matrix, arrivals);
            if (status == Status::singular) {
                std::fill(arrivals.begin(), arrivals.end(),
                          std::numeric_limits<float>::quiet_NaN());
            } else {
                require_ok(status);
            }
        }
    }
    return result;
}

const Submodule submodule{"delays", [](py::module_& module) {
                              module.def("pair_delays", &pair_delays_batch);
                              module.def("arrivals", &arrivals_batch);
                          }};

}  // namespace
}  // namespace myoarray::bindings
