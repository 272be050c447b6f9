cassmc_tablegen(cassmc_autodiff_generated Differentiable.td .h -gen-op-interface-decls .cpp
                -gen-op-interface-defs)
cassmc_library(
  cassmc_autodiff
  SOURCES ArrayRules.cpp ExpandApproximations.cpp KernelRules.cpp ScalarRules.cpp ScanRule.cpp SegmentScans.cpp Sweep.cpp
  LINK cassmc_ssm
  GENERATED cassmc_autodiff_generated cassmc_passes_generated)
