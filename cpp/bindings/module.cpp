#include <pybind11/stl.h>

#include <chrono>
#include <string>
#include <vector>

#include "../src/kernels/peak_rate.hpp"
#include "binding.hpp"
#include "myoarray/backend.hpp"

namespace myoarray::bindings {
namespace {

std::vector<std::string> supported_backends() {
    std::vector<std::string> names;
    for (const Backend backend : all_backends) {
        if (backend_supported(backend)) {
            names.emplace_back(backend_name(backend));
        }
    }
    return names;
}

bool set_backend_by_name(const std::string& name) {
    for (const Backend backend : all_backends) {
        if (name == backend_name(backend)) {
            return set_backend(backend);
        }
    }
    return false;
}

/// Float32 multiply-adds a second, at best, with the active back end on one core.
double multiply_add_rate() {
    float sink = 1;
    const auto start = std::chrono::steady_clock::now();
    const std::size_t count = MYOARRAY_DISPATCH(multiply_add_loop(500000, sink));
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    return static_cast<double>(count) / elapsed.count();
}

}  // namespace

PYBIND11_MODULE(_core, module) {
    module.attr("__version__") = MYOARRAY_VERSION;
    module.def("active_backend", [] { return backend_name(active_backend()); });
    module.def("supported_backends", &supported_backends);
    module.def("set_backend", &set_backend_by_name, py::arg("name"));
    module.def("multiply_add_rate", &multiply_add_rate);
    for (const Submodule* part = Submodule::first; part != nullptr; part = part->next) {
        py::module_ submodule = module.def_submodule(part->name);
        part->bind(submodule);
    }
}

}  // namespace myoarray::bindings
