cassmc_unit_tests(frontend
  SOURCES Frontend/DiagnosticsTest.cpp Frontend/ExperimentTest.cpp Frontend/KnowledgeTest.cpp
          Frontend/MatricesTest.cpp Frontend/ParametersTest.cpp
          Frontend/ParserTest.cpp Frontend/SettingsTest.cpp Frontend/SourceTextTest.cpp
  LINK cassmc_frontend nlohmann_json::nlohmann_json)
target_compile_definitions(frontend_tests PRIVATE CASSMC_MODELS_FOLDER="${PROJECT_SOURCE_DIR}/models")

# Through `cassmc tune`, each way of writing a table would cost a compilation.
cassmc_unit_tests(tools
  SOURCES tools/LorenzTest.cpp tools/ModelEditTest.cpp
          ${PROJECT_SOURCE_DIR}/compiler/tools/cassmc/ModelEdit.cpp
  LINK cassmc_formats cassmc_simulate library::toml)
