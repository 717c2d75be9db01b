# One image with the core and CMSIS-DSP side by side. bench_cmsis.py builds and runs it.
cmake_minimum_required(VERSION 3.20...4.0)
set(firmware ${CMAKE_CURRENT_SOURCE_DIR}/../../firmware_ref)
set(CMAKE_TOOLCHAIN_FILE ${firmware}/cortex_m/toolchain.cmake)
project(myoarray_cmsis LANGUAGES C CXX)
add_subdirectory(${firmware} firmware EXCLUDE_FROM_ALL)

set(routines BasicMathFunctions/arm_dot_prod FilteringFunctions/arm_fir
    FilteringFunctions/arm_biquad_cascade_df1 FilteringFunctions/arm_biquad_cascade_df2T
    FilteringFunctions/arm_biquad_cascade_stereo_df2T)
list(TRANSFORM routines REPLACE "(.+)" "${MYOARRAY_CMSIS}/Source/\\1_f32.c")
add_library(cmsis STATIC ${routines})
target_include_directories(cmsis SYSTEM PUBLIC
    ${MYOARRAY_CMSIS}/Include ${MYOARRAY_CMSIS}/PrivateInclude)
target_compile_definitions(cmsis PUBLIC __GNUC_PYTHON__ PRIVATE ARM_MATH_LOOPUNROLL)
target_compile_options(cmsis PRIVATE ${MYOARRAY_CMSIS_FLAGS})

add_image(versus mps2_an386 main.cpp)
target_link_libraries(versus PRIVATE cmsis)
