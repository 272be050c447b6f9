cassmc_library(
  cassmc_transforms
  SOURCES CheckStructured.cpp Decouple.cpp Dynamics.cpp ExpandConditions.cpp ExpandLazy.cpp
          ExpandMatern.cpp Filtering.cpp FuseMaps.cpp HoistFromScans.cpp NarrowKernels.cpp
          OperatorBlocks.cpp OperatorConsumers.cpp OperatorPasses.cpp OperatorStructure.cpp
          ProjectedData.cpp ReduceToSubspace.cpp ReportCost.cpp SegmentScans.cpp ShapeSums.cpp
          ShardChannels.cpp Smoother.cpp
  LINK cassmc_ssm
  GENERATED cassmc_passes_generated)
