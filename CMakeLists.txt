cmake_minimum_required(VERSION 3.20...4.0)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(myoarray VERSION ${version} LANGUAGES CXX)

option(MYOARRAY_PYTHON "Build the Python module" OFF)
option(MYOARRAY_TESTS "Build the C++ tests" OFF)
option(MYOARRAY_WERROR "Treat warnings as errors" OFF)
option(MYOARRAY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    set(CMAKE_BUILD_TYPE Release)
endif()

include(cpp/cmake/Options.cmake)
add_subdirectory(cpp)
if(MYOARRAY_PYTHON)
    add_subdirectory(cpp/bindings)
endif()
if(MYOARRAY_TESTS)
    enable_testing()
    add_subdirectory(tests/cpp)
endif()
