# cmake -S examples/linking -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(drsub_examples C CXX Fortran)
find_package(drsub 0.1 REQUIRED)

add_executable(design_c design.c)
target_link_libraries(design_c drsub::drsub)

add_executable(design_static design.c)
target_link_libraries(design_static drsub::static)

add_executable(design_cpp design.cpp)
target_compile_features(design_cpp PRIVATE cxx_std_17)
target_link_libraries(design_cpp drsub::drsub)

add_executable(design_fortran design.f90)
target_link_libraries(design_fortran drsub::fortran)

find_package(MPI COMPONENTS C)
if(MPI_FOUND)
  add_executable(ranks ranks.c)
  target_link_libraries(ranks drsub::drsub MPI::MPI_C m)
endif()
