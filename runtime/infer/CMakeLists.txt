add_library(cassmc_infer STATIC
  DeviceData.cpp DeviceParameters.cpp Objective.cpp Plan.cpp Sites.cpp StateTransfer.cpp)
target_link_libraries(cassmc_infer PUBLIC cassmc_device)
