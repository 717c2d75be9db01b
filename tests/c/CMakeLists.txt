# A user's C project: it knows only the installed package, and enables no C++.
cmake_minimum_required(VERSION 3.20...4.0)
project(myoarray_from_c LANGUAGES C)
find_package(myoarray REQUIRED)

enable_testing()
foreach(name main units)
    add_executable(${name} ${name}.c)
    set_target_properties(${name} PROPERTIES C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF
                                             NO_SYSTEM_FROM_IMPORTED ON)
    if(NOT MSVC)
        target_compile_options(${name} PRIVATE -Wall -Wextra -pedantic-errors -Werror)
    endif()
    target_link_libraries(${name} PRIVATE myoarray::myoarray)
    add_test(NAME ${name} COMMAND ${name})
endforeach()
