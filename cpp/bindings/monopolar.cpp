#include "myoarray/monopolar.hpp"

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

Array<float> from_differential(const Array<float>& sd, bool closed) {
    require(sd.ndim() == 3, "sd must have shape (batch, differences, samples)");
    const std::size_t batch = extent(sd, 0);
    const std::size_t differences = extent(sd, 1);
    const std::size_t samples = extent(sd, 2);
    const std::size_t electrodes = closed ? differences : differences + 1;
    auto result = new_array<float>(batch, electrodes, samples);
    float* const out = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (std::size_t i = 0; i < batch; ++i) {
            require_ok(monopolar_from_differential(
                {sd.data() + i * differences * samples, differences, samples, samples}, closed,
                {out + i * electrodes * samples, electrodes, samples, samples}));
        }
    }
    return result;
}

const Submodule submodule{
    "monopolar", [](py::module_& module) {
        module.def("from_differential", &from_differential, py::arg("sd"), py::arg("closed"));
        module.def("noise_gain", &monopolar_noise_gain, py::arg("electrodes"), py::arg("closed"));
    }};

}  // namespace
}  // namespace myoarray::bindings
