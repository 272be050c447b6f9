// The rewrites of the linop dialect.
#pragma once

#include "compiler/Transforms/Operators/Rules.h"
#include "dialects/LinOp/Operator.h"

namespace cassmc::linop {

/// Identities between operators. They move transposes to the leaves and nest products to the
/// right, which is the form that the other rules expect.
void addStructureRules(Rules &rules);

/// Inverses and orthonormal bases that structure does not give, by Cholesky factorisation.
void addFactorizationRules(Rules &rules);

/// Each takes a consumer one level down its operator.
void addConsumerRules(Rules &rules);

/// The parts of those three sets that concern block-diagonal operators.
void addBlockStructureRules(Rules &rules);
void addBlockFactorizationRules(Rules &rules);
void addBlockConsumerRules(Rules &rules);

/// The product of a diagonal and a block-diagonal operator, in either order, or else null.
Operator scaleBlocks(Operator left, Operator right);

/// Whether an operator is a Kronecker product of two square ones.
inline bool isKronOfSquares(Operator linear) {
  return linear.as<KronOp>() && linear.operand(0).rows() == linear.operand(0).columns() &&
         linear.operand(1).rows() == linear.operand(1).columns();
}

/// D + U U' with D diagonal.
struct DiagonalPlusLowRank {
  static std::optional<DiagonalPlusLowRank> match(Operator linear);

  /// I + U' D^-1 U.
  Operator capacitance() const;

  Operator diagonal, factor;
};

} // namespace cassmc::linop
