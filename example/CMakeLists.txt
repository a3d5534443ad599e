# Builds the example against an installed Quire.
cmake_minimum_required(VERSION 3.16)
project(shop CXX)
find_package(quire 1.0 REQUIRED)
add_executable(shop shop.cc)
target_link_libraries(shop PRIVATE quire::quire)
