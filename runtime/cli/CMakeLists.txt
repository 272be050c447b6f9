add_library(cassmc_cli STATIC Commands.cpp Evaluate.cpp Inputs.cpp Options.cpp Run.cpp Targets.cpp)
target_link_libraries(cassmc_cli
  PUBLIC cassmc_cpu cassmc_cuda cassmc_evaluate cassmc_train
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
