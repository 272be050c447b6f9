find_package(GTest REQUIRED)
include(GoogleTest)

set(CASSMC_PYTHON ${PROJECT_BINARY_DIR}/venv/bin/python
  CACHE FILEPATH "A Python interpreter that has numpy, scipy, h5py and pytest")

# Where scripts/setup puts ptxas and fatbinary on a machine that has no CUDA toolkit.
set(CASSMC_FALLBACK_TOOLKIT ${PROJECT_BINARY_DIR}/venv/cuda/bin)

# Optimising assertions takes far longer than running them. Numerical test code asks for more.
add_compile_options(-O0)

file(GLOB suites CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
