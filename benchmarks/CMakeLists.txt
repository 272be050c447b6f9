add_executable(machine-limits limits.cpp)
target_compile_options(machine-limits PRIVATE -march=native -ffp-contract=fast)
find_package(Threads REQUIRED)
target_link_libraries(machine-limits PRIVATE Threads::Threads)
