add_library(cassmc_lab STATIC
  Folder.cpp Intervals.cpp Nwb.cpp NwbFile.cpp NwbPositions.cpp NwbSeries.cpp NwbTable.cpp
  NwbTrials.cpp NwbUnits.cpp Phy.cpp PhyPositions.cpp PhyText.cpp Pickle.cpp Resample.cpp
  SpikeBins.cpp Suite2p.cpp Suite2pPlane.cpp)
target_link_libraries(cassmc_lab PUBLIC cassmc_io)
