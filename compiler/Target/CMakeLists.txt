cassmc_library(
  cassmc_target
  SOURCES Buffer.cpp Frame.cpp Functions.cpp Host.cpp Llvm.cpp LoopNest.cpp Program.cpp
          Ranks.cpp Routine.cpp
  LINK cassmc_ssm)

add_subdirectory(CPU)
add_subdirectory(CUDA)
