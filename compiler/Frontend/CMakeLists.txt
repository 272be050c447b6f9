add_library(cassmc_frontend STATIC
  CheckOwnProcesses.cpp
  Declarations.cpp
  Diagnostics.cpp
  Parameters.cpp
  Parser.cpp
  Patches.cpp
  ReadActions.cpp
  ReadComponents.cpp
  ReadInputs.cpp
  ReadKernels.cpp
  ReadKnowledge.cpp
  ReadMatrices.cpp
  ReadObservations.cpp
  ReadTraining.cpp
  Schema.cpp
  Setting.cpp
  Settings.cpp
  SourceText.cpp
  Syntax.cpp)
target_link_libraries(cassmc_frontend
  PRIVATE cassmc_base Eigen3::Eigen library::fmt nlohmann_json::nlohmann_json
          library::toml)
target_compile_options(cassmc_frontend PRIVATE ${CASSMC_COMPILER_OPTIONS})
