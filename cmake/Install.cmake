# What `cmake --install` and `cpack` deliver. cassmc finds its files relative to itself, so the
# folders have fixed names and the prefix can be moved.

set_target_properties(cassmc PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS cassmc RUNTIME DESTINATION bin)
install(TARGETS cassmc_runtime ARCHIVE DESTINATION lib/cassmc)
install(FILES models/model.schema.json DESTINATION share/cassmc)
install(DIRECTORY models DESTINATION share/cassmc FILES_MATCHING PATTERN *.toml)
install(FILES README.md DESTINATION share/doc/cassmc)
install(FILES LICENSE DESTINATION share/doc/cassmc RENAME copyright)
install(DIRECTORY docs DESTINATION share/doc/cassmc)

find_program(DPKG_QUERY dpkg-query)
if(NOT DPKG_QUERY)
  return()
endif()

# dpkg-shlibdeps sees what cassmc loads, but not what it runs and links a model with.
file(REAL_PATH ${CMAKE_CXX_COMPILER} linker_driver)
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-prog-name=ld.lld OUTPUT_VARIABLE linker
                OUTPUT_STRIP_TRAILING_WHITESPACE)
file(REAL_PATH ${linker} linker)
get_target_property(libraries cassmc_runtime CASSMC_LINK_LIBRARIES)
set(packages)
foreach(needed ${linker_driver} ${linker} ${libraries})
  # A package may list a file of /usr/lib as one of /lib.
  string(REGEX REPLACE "^/usr/" "*/" pattern ${needed})
  execute_process(COMMAND ${DPKG_QUERY} --search ${pattern} OUTPUT_VARIABLE owner ERROR_QUIET)
  if(NOT owner MATCHES "^([a-z0-9][a-z0-9.+-]+):")
    message(STATUS "cpack is not set up, as no Debian package owns ${needed}")
    return()
  endif()
  list(APPEND packages ${CMAKE_MATCH_1})
endforeach()
list(REMOVE_DUPLICATES packages)
list(JOIN packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/package)
set(CPACK_PACKAGE_CONTACT "The cassmc developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "compiler for state-space models of neural recordings")
set(CPACK_PACKAGE_DESCRIPTION
    "It turns a model file into one executable that fits the model to spikes or\ncalcium traces, and returns rates with error bars.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)
