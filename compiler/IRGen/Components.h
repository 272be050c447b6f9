// The processes that add up to a model's signal.
#pragma once

#include "compiler/IRGen/SpacePrior.h"

namespace cassmc::irgen {

/// Making one adds its parameters to the entry.
class ComponentTerms {
public:
  static std::unique_ptr<ComponentTerms> make(ModelEntry &entry,
                                              const frontend::Component &component);
  virtual ~ComponentTerms() = default;

  /// As an operand of ssm.filter.
  virtual mlir::Value process() const = 0;

  /// The matrix that takes it to the channels. A field has none.
  virtual Operator loadings() const = 0;

  /// Columns that span its posterior means under `actions`.
  virtual Operator basis(Operator /*actions*/) const { return loadings(); }

  /// A draw [T, B, n] from its prior.
  virtual mlir::Value draw(mlir::Value steps, Root root) const = 0;

  struct Trend {
    mlir::Value innovations; ///< The parameter.
    mlir::Value shift;       ///< [T, n]
  };

  /// Adds the parameter of a time course that all trials share. An explicit component has none.
  virtual std::optional<Trend> trend(mlir::Value steps, Operator actions) const = 0;
};

} // namespace cassmc::irgen
