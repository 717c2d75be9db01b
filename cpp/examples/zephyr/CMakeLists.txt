cmake_minimum_required(VERSION 3.20...4.0)
get_filename_component(myoarray ${CMAKE_CURRENT_SOURCE_DIR}/../../.. ABSOLUTE)
list(APPEND EXTRA_ZEPHYR_MODULES ${myoarray})  # or name it in your west.yml
find_package(Zephyr REQUIRED HINTS $ENV{ZEPHYR_BASE})
project(velocity)

target_sources(app PRIVATE src/main.c)
