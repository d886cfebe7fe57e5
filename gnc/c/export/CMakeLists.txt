cmake_minimum_required(VERSION 3.13)
project(halokeep C)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()

# Never add -ffast-math: the guards rely on NaN and infinity.
file(GLOB sources core/*.c)
add_library(halokeep STATIC ${sources})
target_include_directories(halokeep PUBLIC core)
if(NOT MSVC)
    target_compile_options(halokeep PRIVATE -Wall -Wextra -Wpedantic)
    target_link_libraries(halokeep PUBLIC m)
endif()

add_executable(example example.c table.c)
target_link_libraries(example halokeep)
