# cassmc_layer(NAME [USES LAYER...] [LINK ...]) builds runtime/NAME as the library cassmc_NAME, with a
# translation unit for each of its folders. The build fails if a file there includes a header of a
# layer that it does not use.
function(cassmc_layer name)
  cmake_parse_arguments(ARG "" "" "USES;LINK" ${ARGN})
  set(folder ${CMAKE_CURRENT_SOURCE_DIR}/${name})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  file(GLOB_RECURSE headers CONFIGURE_DEPENDS ${folder}/*.h)

  set(visible abi ${name})
  set(libraries)
  foreach(used IN LISTS ARG_USES)
    get_target_property(inherited cassmc_${used} CASSMC_VISIBLE_LAYERS)
    list(APPEND visible ${inherited})
    list(APPEND libraries cassmc_${used})
  endforeach()
  list(REMOVE_DUPLICATES visible)
  list(JOIN visible , visible_list)

  set(check ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/CheckIncludes.cmake)
  set(checked ${CMAKE_CURRENT_BINARY_DIR}/${name}.checked)
  add_custom_command(
    OUTPUT ${checked}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${folder} -DVISIBLE=${visible_list} -P ${check}
    COMMAND ${CMAKE_COMMAND} -E touch ${checked}
    DEPENDS ${sources} ${headers} ${check}
    COMMENT "Checking what runtime/${name} includes"
    VERBATIM)

  add_library(cassmc_${name} STATIC ${sources} ${checked})
  target_link_libraries(cassmc_${name} PUBLIC ${libraries} ${ARG_LINK})
  set_target_properties(cassmc_${name} PROPERTIES CASSMC_VISIBLE_LAYERS "${visible}"
                                                  UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH group)
    cmake_path(GET group FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
