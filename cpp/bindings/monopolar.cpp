#include "myoarray/monopolar.hpp"

#include "binding.hpp"

namespace myoarray::bindings {
namespace {

Array<float> from_differential(const Array<float>& sd, bool closed) {
    require(sd.ndim() >= 2, "sd must have shape (..., differences, samples)");
    const std::size_t differences = extent(sd, sd.ndim() - 2);
    const std::size_t samples = extent(sd, sd.ndim() - 1);
    const std::size_t electrodes = closed ? differences : differences + 1;
    require(electrodes >= 2, "sd must span two electrodes or more");
    std::vector<py::ssize_t> shape(sd.shape(), sd.shape() + sd.ndim());
    shape[shape.size() - 2] = static_cast<py::ssize_t>(electrodes);
    Array<float> result(shape);
    const std::size_t batch = samples == 0 ? 0 : view(sd).size() / (differences * samples);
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
