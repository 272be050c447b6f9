add_library(cassmc_cli STATIC
  Binning.cpp Commands.cpp Evaluate.cpp Fit.cpp Inputs.cpp Inspect.cpp KnownParameters.cpp
  Options.cpp Reading.cpp Report.cpp Run.cpp Targets.cpp)
target_link_libraries(cassmc_cli
  PUBLIC cassmc_cpu cassmc_cuda cassmc_report cassmc_source cassmc_train
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
