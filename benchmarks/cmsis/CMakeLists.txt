# One image with the core and CMSIS-DSP side by side. bench_cmsis.py builds and runs it.
cmake_minimum_required(VERSION 3.20...4.0)
set(firmware ${CMAKE_CURRENT_SOURCE_DIR}/../../firmware_ref)
set(CMAKE_TOOLCHAIN_FILE ${firmware}/cortex_m/toolchain.cmake)
project(myoarray_cmsis LANGUAGES C CXX)
add_compile_options(-g0)  # it changes no instruction, and saves a third of the compiler's time
set(MYOARRAY_FS_HZ 2000 CACHE STRING "Only the application, which is not built here, uses it")
set(MYOARRAY_IED_MM 5 CACHE STRING "Likewise")
add_subdirectory(${firmware} firmware EXCLUDE_FROM_ALL)
# For speed. Not in the kernels, where GCC 12 crashes on it with Helium.
target_precompile_headers(myoarray PRIVATE <algorithm> <cmath> <limits> <memory>)

set(routines BasicMathFunctions/arm_dot_prod FilteringFunctions/arm_fir
    FilteringFunctions/arm_biquad_cascade_df1 FilteringFunctions/arm_biquad_cascade_df2T
    FilteringFunctions/arm_biquad_cascade_stereo_df2T FilteringFunctions/arm_biquad_cascade_df1_init)
list(TRANSFORM routines REPLACE "(.+)" "${MYOARRAY_CMSIS}/Source/\\1_f32.c")
add_library(cmsis STATIC ${routines})
target_include_directories(cmsis SYSTEM PUBLIC
    ${MYOARRAY_CMSIS}/Include ${MYOARRAY_CMSIS}/PrivateInclude)
target_compile_definitions(cmsis PUBLIC __GNUC_PYTHON__ PRIVATE ARM_MATH_LOOPUNROLL)
target_compile_options(cmsis PRIVATE -flax-vector-conversions ${MYOARRAY_CMSIS_FLAGS})

add_image(versus mps2_an386 main.cpp)
target_link_libraries(versus PRIVATE cmsis)
