# docs/dialects is generated from the TableGen files. The target `dialect-reference` brings it up to
# date, and a test fails until that is done.

set(CASSMC_REFERENCE_DIR ${PROJECT_BINARY_DIR}/generated/docs/dialects)
set(pages)

function(cassmc_reference_page page source)
  set(output ${CASSMC_REFERENCE_DIR}/${page}.md)
  list(TRANSFORM MLIR_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE includes)
  set(tidy ${PROJECT_SOURCE_DIR}/cmake/TidyReference.cmake)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${MLIR_TBLGEN} ${ARGN} ${includes} -I${PROJECT_SOURCE_DIR}
            ${PROJECT_SOURCE_DIR}/${source} -o ${output} -d ${output}.d
    COMMAND ${CMAKE_COMMAND} -DPAGE=${output} -DSOURCE=${source} -P ${tidy}
    DEPENDS ${source} ${tidy}
    DEPFILE ${output}.d)
  set(pages ${pages} ${output} PARENT_SCOPE)
endfunction()

file(MAKE_DIRECTORY ${CASSMC_REFERENCE_DIR})
cassmc_reference_page(nd dialects/ND/ND.td -gen-dialect-doc -dialect=nd)
cassmc_reference_page(linop dialects/LinOp/LinOp.td -gen-dialect-doc -dialect=linop)
cassmc_reference_page(ssm dialects/SSM/SSM.td -gen-dialect-doc -dialect=ssm)
cassmc_reference_page(passes compiler/Passes.td -gen-pass-doc)

add_custom_target(cassmc_reference_generated ALL DEPENDS ${pages})
add_custom_target(dialect-reference
  COMMAND ${CMAKE_COMMAND} -E copy ${pages} ${PROJECT_SOURCE_DIR}/docs/dialects)
add_dependencies(dialect-reference cassmc_reference_generated)
