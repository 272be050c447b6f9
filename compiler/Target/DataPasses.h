// The buffers of the two passes over the data, by name. The data's trials and bins count as one
// axis, its rows.
#pragma once

#include "compiler/Target/Buffer.h"

namespace cassmc::target {

/// Those of ssm.project.
struct Projection {
  explicit Projection(llvm::ArrayRef<Buffer> buffers)
      : data(buffers[0].asRows()), offset(buffers[1]), precision(buffers[2]),
        basis(buffers[3].asMatrix(1)) {
    bool sparse = buffers.size() > 6;
    llvm::ArrayRef<Buffer> results = buffers.take_back(sparse ? 3 : 2);
    projections = results[0].asMatrix(results[0].sizes.size() - 2);
    squares = results[1].data;
    if (sparse)
      blocks = {buffers[4], buffers[5], results[2].asMatrix(1)};
  }

  struct Blocks {
    Buffer weights, ofChannel, sums;
  };

  Buffer data, offset, precision, basis, projections;
  Pointer squares;
  std::optional<Blocks> blocks;
};

/// Those of ssm.back_project.
struct BackProjection {
  explicit BackProjection(llvm::ArrayRef<Buffer> buffers)
      : data(buffers[0].asRows()), offset(buffers[1]), factors(buffers[2].asMatrix(2)),
        weights(buffers[3].data) {
    bool sparse = buffers.size() > 7;
    llvm::ArrayRef<Buffer> results = buffers.take_back(sparse ? 4 : 3);
    products = results[0].asRows();
    sums = results[1];
    squares = results[2];
    if (sparse)
      blocks = {buffers[4].asMatrix(2), buffers[5], results[3]};
  }

  struct Blocks {
    Buffer factors, ofChannel, products;
  };

  Buffer data, offset, factors;
  Pointer weights;
  Buffer products, sums, squares;
  std::optional<Blocks> blocks;
};

} // namespace cassmc::target
