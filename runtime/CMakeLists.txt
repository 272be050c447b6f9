find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(HDF5 1.10 REQUIRED COMPONENTS C)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
# matio has no CMake package, and Debian's for libzip needs tools that it does not depend on.
find_path(MATIO_INCLUDE_DIR matio.h REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)
find_path(ZIP_INCLUDE_DIR zip.h REQUIRED)
find_library(ZIP_LIBRARY zip REQUIRED)

# Each part uses only those before it.
set(objects)
foreach(part support io lab text source data model device cpu cuda infer train predict evaluate report cli)
  add_subdirectory(${part})
  list(APPEND objects $<TARGET_OBJECTS:cassmc_${part}>)
endforeach()
# These are nearly all options and formatting, which build much sooner this way.
foreach(part cli report)
  target_compile_options(cassmc_${part} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

# cassmc links a model's object file with this one archive, which has main(), and then with
# CASSMC_LINK_LIBRARIES. They go by the names that programs load them by, so that compiling a model
# needs none of their development packages.
add_library(cassmc_runtime STATIC cli/Main.cpp ${objects})
list(GET HDF5_C_LIBRARIES 0 hdf5_library)
get_target_property(fmt_library fmt::fmt LOCATION)
set(libraries)
foreach(library ${MATIO_LIBRARY} ${ZIP_LIBRARY} ${ZLIB_LIBRARIES} ${hdf5_library} ${fmt_library})
  file(REAL_PATH ${library} library)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE headers)
  if(headers MATCHES "SONAME +([^\n]+)")
    cmake_path(REPLACE_FILENAME library ${CMAKE_MATCH_1})
  endif()
  list(APPEND libraries ${library})
endforeach()
set_target_properties(cassmc_runtime PROPERTIES
  ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/cassmc
  CASSMC_LINK_LIBRARIES "${libraries}")

add_subdirectory(simulate)
