add_executable(machine-limits limits.cpp)
target_compile_options(machine-limits PRIVATE -march=native -ffp-contract=fast)
target_link_libraries(machine-limits PRIVATE Threads::Threads)

add_executable(gpu-check gpu-kit/Agreement.cpp gpu-kit/Kit.cpp gpu-kit/Main.cpp gpu-kit/Recordings.cpp
                         gpu-kit/Timing.cpp ${PROJECT_SOURCE_DIR}/tests/conformance/Process.cpp)
target_compile_options(gpu-check PRIVATE -O1)
cassmc_self_contained(gpu-check)
target_link_libraries(gpu-check PRIVATE cassmc_formats cassmc_simulate CLI11::CLI11
                                        nlohmann_json::nlohmann_json)
