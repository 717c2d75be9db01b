# Stands in for Zephyr: its CMake functions for modules, for a program on this computer.
project(zephyr_stand_in C CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)

add_library(zephyr_interface INTERFACE)
target_compile_options(zephyr_interface INTERFACE -Os -Wall -Werror
                       "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti>")
add_executable(app)
target_link_libraries(app PRIVATE zephyr_interface)

function(zephyr_include_directories)
    target_include_directories(zephyr_interface INTERFACE ${ARGN})
endfunction()
function(zephyr_library)
    add_library(module STATIC)
    target_precompile_headers(module PRIVATE <algorithm> <cmath> <limits> <memory>)  # for speed
    target_link_libraries(module PUBLIC zephyr_interface)
    target_link_libraries(app PRIVATE module)
endfunction()
function(zephyr_library_sources)
    target_sources(module PRIVATE ${ARGN})
endfunction()
function(zephyr_library_include_directories)
    target_include_directories(module PRIVATE ${ARGN})
endfunction()
function(zephyr_library_compile_definitions)
    target_compile_definitions(module PRIVATE ${ARGN})
endfunction()
function(zephyr_library_compile_options)
    add_library(later_options INTERFACE)  # so that they follow Zephyr's own
    target_compile_options(later_options INTERFACE ${ARGN} -O0)  # other checks optimise
    target_link_libraries(module PRIVATE later_options)
endfunction()

set(ZEPHYR_CURRENT_MODULE_DIR ${EXTRA_ZEPHYR_MODULES})
add_subdirectory(${ZEPHYR_CURRENT_MODULE_DIR}/${MODULE_CMAKE_FOLDER} module)
