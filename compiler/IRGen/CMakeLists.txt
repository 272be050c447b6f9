cassmc_library(
  cassmc_irgen
  SOURCES Components.cpp EntryBuilder.cpp FilterEntries.cpp IRGen.cpp Inference.cpp ModelEntry.cpp
          ModelTerms.cpp PatchEntries.cpp PoissonEntries.cpp SimulationEntries.cpp
          SmoothingEntry.cpp SpacePrior.cpp TimePrior.cpp VectorEntries.cpp
  LINK cassmc_frontend cassmc_ssm)
