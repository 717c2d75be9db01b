# A user's C project: it knows only the installed package, and enables no C++.
cmake_minimum_required(VERSION 3.20...4.0)
project(myoarray_from_c LANGUAGES C)
find_package(myoarray REQUIRED)

add_executable(from_c main.c)
set_target_properties(from_c PROPERTIES C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF
                                        NO_SYSTEM_FROM_IMPORTED ON)
if(NOT MSVC)
    target_compile_options(from_c PRIVATE -Wall -Wextra -pedantic-errors -Werror)
endif()
target_link_libraries(from_c PRIVATE myoarray::myoarray)

enable_testing()
add_test(NAME from_c COMMAND from_c)
