cassmc_library(
  cassmc_transforms
  SOURCES Filters/Decouple.cpp Filters/DiffuseStart.cpp
          Filters/Dynamics.cpp Filters/ExpandChannels.cpp
          Filters/ExpandConditions.cpp Filters/ExpandLanes.cpp Filters/ExpandLazy.cpp
          Filters/ExpandMatern.cpp Filters/ExpandPatches.cpp Filters/FactorLanes.cpp
          Filters/FieldStep.cpp Filters/Filtering.cpp Filters/Gaps.cpp Filters/LaneStep.cpp
          Filters/OwnNoise.cpp Filters/OwnProcess.cpp Filters/Patch.cpp Filters/ProjectedData.cpp
          Filters/ReduceToSubspace.cpp Filters/Smoother.cpp Filters/Spectrum.cpp
          Filters/Subspace.cpp Filters/SummedLanes.cpp Fusion/AllBins.cpp Fusion/CheckStructured.cpp
          Fusion/FuseMaps.cpp Fusion/FuseScans.cpp Fusion/HoistFromScans.cpp
          Fusion/NarrowKernels.cpp Fusion/ReportCost.cpp Fusion/ShapeSums.cpp
          Fusion/ShardChannels.cpp Fusion/ThinScans.cpp Operators/OperatorBlocks.cpp
          Operators/OperatorConsumers.cpp Operators/OperatorPasses.cpp
          Operators/OperatorStructure.cpp
  LINK cassmc_ssm
  GENERATED cassmc_passes_generated)
