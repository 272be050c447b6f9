cassmc_library(
  cassmc_irgen
  SOURCES Components.cpp ConditionEntries.cpp Counts/CountEntry.cpp Counts/JointEntries.cpp
          Counts/Likelihood.cpp Counts/NegativeBinomial.cpp Counts/NewtonEntries.cpp
          Counts/Poisson.cpp Counts/SiteEntries.cpp
          Counts/WeightEntry.cpp CourseEntries.cpp
          EntryBuilder.cpp FilterEntries.cpp IRGen.cpp Inference.cpp InputEntry.cpp LatentLanes.cpp
          ModelEntry.cpp ModelTerms.cpp PatchEntries.cpp SimulationEntries.cpp
          SmoothingEntry.cpp SpacePrior.cpp SurveyEntries.cpp TimeKernels.cpp TimePrior.cpp
          VectorEntries.cpp
  LINK cassmc_frontend cassmc_ssm)
