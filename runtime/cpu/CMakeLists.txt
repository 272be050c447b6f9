add_library(cassmc_cpu STATIC CpuDevice.cpp CpuFeatures.cpp SymmetricEigen.cpp)
target_link_libraries(cassmc_cpu PUBLIC cassmc_device PRIVATE Eigen3::Eigen)
# An object of its own, so that it can be linked without the rest of the runtime.
set_source_files_properties(SymmetricEigen.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
