find_program(LLVM_LLC llc HINTS ${LLVM_TOOLS_BINARY_DIR} REQUIRED)

cassmc_unit_tests(runtime
  SOURCES ToyProgram.cpp app/CommandTest.cpp base/BaseTest.cpp base/PointTreeTest.cpp
          base/RecordingTest.cpp base/SuggestionTest.cpp engine/CpuFeaturesTest.cpp
          engine/ObjectiveTest.cpp engine/PlanningTest.cpp fitting/DistributionsTest.cpp
          fitting/StartTest.cpp fitting/TrainTest.cpp fitting/WardTest.cpp formats/FilesTest.cpp
          recording/ArrangeTest.cpp recording/FitFileTest.cpp recording/ReadTest.cpp
  LINK cassmc_app Eigen3::Eigen nlohmann_json::nlohmann_json)

# A compiled model, with every object of the engine and nothing else of the runtime.
set(model ${CMAKE_CURRENT_SOURCE_DIR}/engine/in-memory.toml)
add_custom_command(
  OUTPUT in-memory.o
  COMMAND cassmc ${model} --precision f64 --cpu x86-64 --emit llvm > in-memory.ll
  COMMAND ${LLVM_LLC} -O0 -relocation-model=pic -filetype=obj in-memory.ll -o in-memory.o
  DEPENDS cassmc ${model}
  VERBATIM)
cassmc_unit_tests(engine
  SOURCES engine/InMemoryTest.cpp in-memory.o $<TARGET_OBJECTS:cassmc_base>
          $<TARGET_OBJECTS:cassmc_engine>
  LINK cassmc_engine cassmc-reference)
