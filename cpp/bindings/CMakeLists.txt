find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
myoarray_set_options(_core)
target_link_libraries(_core PRIVATE myoarray)
target_compile_definitions(_core PRIVATE MYOARRAY_VERSION="${PROJECT_VERSION}")
if(NOT MSVC)
    # The bindings only check and forward; the time is spent in the core.
    target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
endif()
install(TARGETS _core LIBRARY DESTINATION myoarray COMPONENT python)
