add_library(cassmc_simulate STATIC simulate/Attractor.cpp simulate/Lorenz.cpp simulate/Waves.cpp)
target_link_libraries(cassmc_simulate PUBLIC cassmc_base PRIVATE cassmc_formats)
# The paths are chaotic: one fused multiply-add would give a seed other data on another machine.
target_compile_options(cassmc_simulate PRIVATE -ffp-contract=off)

add_library(cassmc_toolkit STATIC Toolkit.cpp Tools.cpp)
target_link_libraries(cassmc_toolkit PRIVATE cassmc_engine cassmc_mlir)
target_compile_options(cassmc_toolkit PRIVATE ${CASSMC_COMPILER_OPTIONS})

add_executable(cassmc Build.cpp Installation.cpp Link.cpp Main.cpp ModelEdit.cpp Options.cpp
                      choose/Candidates.cpp choose/Compare.cpp choose/Runs.cpp choose/Tune.cpp
                      explain/Description.cpp explain/Forecast.cpp explain/MadeUpDesign.cpp
                      explain/Remarks.cpp)
target_link_libraries(cassmc PRIVATE cassmc_formats cassmc_frontend cassmc_pipelines cassmc_simulate
                                     cassmc_toolkit CLI11::CLI11 nlohmann_json::nlohmann_json
                                     library::toml)
cassmc_self_contained(cassmc)
target_compile_options(cassmc PRIVATE ${CASSMC_COMPILER_OPTIONS})
get_target_property(runtime_files cassmc_runtime CASSMC_FILES)
list(TRANSFORM runtime_files REPLACE ".*/" "")
list(JOIN runtime_files , runtime_files)
target_compile_definitions(cassmc PRIVATE CASSMC_VERSION="${PROJECT_VERSION}"
                                          CASSMC_RUNTIME_FILES="${runtime_files}")
add_dependencies(cassmc cassmc_runtime)

configure_file(${PROJECT_SOURCE_DIR}/compiler/Frontend/model.schema.json
               ${PROJECT_BINARY_DIR}/share/cassmc/model.schema.json COPYONLY)
file(GLOB models CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.toml)
foreach(model ${models})
  cmake_path(GET model FILENAME name)
  configure_file(${model} ${PROJECT_BINARY_DIR}/share/cassmc/models/${name} COPYONLY)
endforeach()
