cassmc_library(
  cassmc_target_cpu
  SOURCES BlockKernels.cpp DataKernels.cpp GenerateKernels.cpp LoopNestKernel.cpp ObjectCode.cpp PairwiseKernels.cpp
          Panel.cpp Processor.cpp ProductKernel.cpp Shortcuts.cpp Simd.cpp SmallKernels.cpp
  LINK cassmc_target
  GENERATED cassmc_passes_generated)
