cmake_minimum_required(VERSION 3.20...4.0)

if(NOT CMAKE_TOOLCHAIN_FILE)
    set(CMAKE_TOOLCHAIN_FILE ${CMAKE_CURRENT_SOURCE_DIR}/cortex_m/toolchain.cmake)
endif()
project(myoarray_firmware LANGUAGES CXX)

set(MYOARRAY_FS_HZ "" CACHE STRING "Sampling rate")
set(MYOARRAY_IED_MM "" CACHE STRING "Distance between electrodes")
set(MYOARRAY_EPOCH_S 0.25 CACHE STRING "Length of an epoch")
set(MYOARRAY_MAINS_HZ 0 CACHE STRING "50 or 60; 0 removes both")
set(MYOARRAY_GAIN 12 CACHE STRING "Gain of the ADC's amplifiers")
set(MYOARRAY_BAUD 921600 CACHE STRING "Speed of the UART")
set(MYOARRAY_STACK_BYTES 4096 CACHE STRING "Room for the stack")
if(NOT MYOARRAY_FS_HZ OR NOT MYOARRAY_IED_MM)
    message(FATAL_ERROR "Give the sampling rate and the electrode spacing, for example "
                        "-DMYOARRAY_FS_HZ=2000 -DMYOARRAY_IED_MM=5. Every velocity depends on them.")
endif()
configure_file(app/settings.hpp.in app/settings.hpp)

add_subdirectory(.. core EXCLUDE_FROM_ALL)

# add_image(<name> <board> <sources>...) makes <name>.elf, .bin and .map. The board's file states
# the memory regions.
function(add_image name board)
    set(home ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
    file(READ ${home}/boards/${board}.cpp text)
    string(REGEX MATCH "// FLASH: ([^\r\n]+)\r?\n// RAM: ([^\r\n]+)" regions "${text}")
    if(NOT regions)
        message(FATAL_ERROR "boards/${board}.cpp lacks the lines '// FLASH: ...' and '// RAM: ...'")
    endif()
    set(flash_region ${CMAKE_MATCH_1})
    set(ram_region ${CMAKE_MATCH_2})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${home}/boards/${board}.cpp)
    set(stem ${CMAKE_CURRENT_BINARY_DIR}/${name})
    configure_file(${home}/cortex_m/image.ld.in ${stem}.ld @ONLY)

    add_executable(${name} ${home}/cortex_m/startup.cpp ${ARGN})
    myoarray_set_options(${name})
    set_target_properties(${name} PROPERTIES SUFFIX .elf LINK_DEPENDS ${stem}.ld)
    target_compile_options(${name} PRIVATE -Wconversion -Wdouble-promotion)
    target_include_directories(${name} PRIVATE ${home} ${myoarray_firmware_BINARY_DIR})
    target_link_libraries(${name} PRIVATE myoarray::myoarray)
    target_link_options(${name} PRIVATE -T${stem}.ld -Wl,-Map=${stem}.map)
    add_custom_command(TARGET ${name} POST_BUILD VERBATIM
                       COMMAND ${CMAKE_OBJCOPY} -O binary ${stem}.elf ${stem}.bin)
endfunction()

file(GLOB board_files CONFIGURE_DEPENDS boards/*.cpp)
foreach(board_file IN LISTS board_files)
    cmake_path(GET board_file STEM board)
    add_image(${board} ${board} ${board_file} app/main.cpp app/ads129x.cpp app/link.cpp)
endforeach()

add_image(selftest mps2_an386 selftest/main.cpp)
