# A project of its own: cmake -S examples -B FOLDER -DCMAKE_PREFIX_PATH=WHERE_VOLUTE_IS_INSTALLED
cmake_minimum_required(VERSION 3.18)
project(volute_examples LANGUAGES C)

if(NOT TARGET volute::volute)
  find_package(volute 0.1 REQUIRED)
endif()

add_executable(reconstruct reconstruct.c)
target_link_libraries(reconstruct PRIVATE volute::volute m)

if(TARGET volute::io)
  add_executable(from_files from_files.c)
  target_link_libraries(from_files PRIVATE volute::io)
endif()
