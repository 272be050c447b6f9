cassmc_tablegen(cassmc_passes_generated Passes.td .h "-gen-pass-decls -name Cassmc")

add_subdirectory(Frontend)
add_subdirectory(Transforms)
add_subdirectory(Autodiff)
add_subdirectory(Conversion)
add_subdirectory(IRGen)
add_subdirectory(Target)
add_subdirectory(Pipelines)

# clang-tidy spends a quarter of a minute on MLIR's headers in each translation unit, so it reads
# these libraries as one. This is never built.
get_property(sources GLOBAL PROPERTY CASSMC_MLIR_SOURCES)
list(FILTER sources INCLUDE REGEX "/compiler/[A-Za-z/]+\\.cpp$")
add_library(cassmc_linted OBJECT EXCLUDE_FROM_ALL ${sources})
target_link_libraries(cassmc_linted PRIVATE cassmc_mlir)
target_compile_options(cassmc_linted PRIVATE ${CASSMC_COMPILER_OPTIONS})
target_precompile_headers(cassmc_linted REUSE_FROM cassmc_precompiled)

add_subdirectory(tools/cassmc)
add_subdirectory(tools/cassmc-opt)
