// The processes that add up to a model's signal.
#pragma once

#include "compiler/IRGen/SpacePrior.h"

namespace cassmc::irgen {

/// A component as a few independent processes of variance 1, and what they leave out.
struct Latents {
  const TimePrior *time;
  mlir::Value process;   ///< Whose readout gives the latents.
  Operator loadings;     ///< From those to the channels.
  mlir::Value spread;    ///< The standard deviation of each loading, or null if they are certain.
  mlir::Value floor;     ///< With `spread`: the least standard deviation of the loadings' prior.
  mlir::Value remainder; ///< The variance [n] that is left out, or null.

  size_t component = 0;
  mlir::Value mean = {};   ///< Under the prior: [T, k], or [T, B, k], or null for 0.
  mlir::Value drives = {}; ///< The regressors [B, T, S] in `mean`, or null.
  /// With conditions: the share [k] of the variance that lies between them, and the standard
  /// deviation [k] that is left about `mean`.
  mlir::Value between = {}, deviation = {};
  /// The share of the variance [k] that a condition's course accounts for.
  mlir::Value known = {};

  int64_t count() const { return loadings.columns().front(); }
};

/// `array` [..., k] times `by`, which has some of its last axes or is null.
mlir::Value scaled(Builder &b, mlir::Value array, mlir::Value by);

/// Making one adds its parameters to the entry. A `deviation`, for each factor or one for a field,
/// takes the place of 1.
class ComponentTerms {
public:
  static std::unique_ptr<ComponentTerms>
  make(ModelEntry &entry, const frontend::Component &component, mlir::Value deviation);
  virtual ~ComponentTerms() = default;

  /// As an operand of ssm.filter.
  virtual mlir::Value process() const = 0;

  /// The matrix that takes it to the channels. A field has none.
  virtual Operator loadings() const = 0;

  /// Columns that span its posterior means under `actions`.
  virtual Operator basis(Operator /*actions*/) const { return loadings(); }

  /// A draw [T, B, n] from its prior.
  virtual mlir::Value draw(mlir::Value steps, Root root) const = 0;

  /// From its state to its latents, or for an explicit component to that state itself.
  virtual Operator probe(Operator actions) const = 0;

  /// What `probe` gives is in units of this: [k], or null for 1.
  virtual mlir::Value probeUnits() const { return {}; }

  /// The variances [n] of a field, or null.
  virtual mlir::Value variances() const { return {}; }

  /// What `actions` see of it. An explicit component has no such form.
  virtual std::optional<Latents> latents(Operator actions) const = 0;
};

} // namespace cassmc::irgen
