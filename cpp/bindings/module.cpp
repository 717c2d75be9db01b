#include <pybind11/stl.h>

#include <string>
#include <vector>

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

}  // namespace

PYBIND11_MODULE(_core, module) {
    module.attr("__version__") = MYOARRAY_VERSION;
    module.def("active_backend", [] { return backend_name(active_backend()); });
    module.def("supported_backends", &supported_backends);
    module.def("set_backend", &set_backend_by_name, py::arg("name"));
    for (const Submodule* part = Submodule::first; part != nullptr; part = part->next) {
        py::module_ submodule = module.def_submodule(part->name);
        part->bind(submodule);
    }
}

}  // namespace myoarray::bindings
