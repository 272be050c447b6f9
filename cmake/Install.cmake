# What `cmake --install` and `cpack` deliver. cassmc finds its files relative to itself, so the
# folders have fixed names and the prefix can be moved.

set_target_properties(cassmc PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS cassmc RUNTIME DESTINATION bin)
install(TARGETS cassmc_runtime ARCHIVE DESTINATION lib/cassmc)
install(FILES compiler/Frontend/model.schema.json DESTINATION share/cassmc)
install(DIRECTORY models DESTINATION share/cassmc FILES_MATCHING PATTERN *.toml)
install(FILES README.md DESTINATION share/doc/cassmc)
install(FILES LICENSE DESTINATION share/doc/cassmc RENAME copyright)
install(DIRECTORY docs DESTINATION share/doc/cassmc)

find_program(DPKG_QUERY dpkg-query)
if(NOT DPKG_QUERY)
  return()
endif()

# The dependencies are the owners of what cassmc loads, runs and links a model with. dpkg-shlibdeps
# would see only the first kind, and loses LLVM behind a link that its development package owns.
get_target_property(needed cassmc_runtime CASSMC_LINK_LIBRARIES)
list(APPEND needed ${CMAKE_CXX_COMPILER})
find_package(tomlplusplus REQUIRED)
foreach(target MLIR LLVM tomlplusplus::tomlplusplus)
  get_target_property(library ${target} LOCATION)
  list(APPEND needed ${library})
endforeach()
foreach(question prog-name=ld.lld file-name=libstdc++.so.6 file-name=libgcc_s.so.1
                 file-name=libc.so.6)
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-${question} OUTPUT_VARIABLE answer
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(APPEND needed ${answer})
endforeach()

set(patterns)
foreach(file IN LISTS needed)
  file(REAL_PATH ${file} file)
  # A package may list a file of /usr/lib as one of /lib.
  string(REGEX REPLACE "^/usr/" "*/" pattern ${file})
  list(APPEND patterns ${pattern})
endforeach()
execute_process(COMMAND ${DPKG_QUERY} --search ${patterns} OUTPUT_VARIABLE owners
                ERROR_VARIABLE unowned RESULT_VARIABLE failed)
if(failed)
  message(STATUS "cpack is not set up, as a dependency is from no Debian package: ${unowned}")
  return()
endif()
string(REGEX REPLACE ": [^\n]*\n" ";" owners "${owners}")
list(REMOVE_DUPLICATES owners)
execute_process(
  COMMAND ${DPKG_QUERY} --show "--showformat=\${Package} (>= \${Version}), " ${owners}
  OUTPUT_VARIABLE depends COMMAND_ERROR_IS_FATAL ANY)
# Any Debian revision of those versions will do.
string(REGEX REPLACE "-[^-)]*\\)" ")" depends "${depends}")
string(REGEX REPLACE ", $" "" CPACK_DEBIAN_PACKAGE_DEPENDS "${depends}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/package)
set(CPACK_PACKAGE_CONTACT "The cassmc developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "compiler for state-space models of neural recordings")
set(CPACK_PACKAGE_DESCRIPTION
    "It turns a model file into one executable that fits the model to spikes or\ncalcium traces, and returns rates with error bars.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)
