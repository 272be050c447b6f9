// How a filter's means and covariances move from bin to bin.
#pragma once

#include "compiler/Transforms/Filters/Filtering.h"

namespace cassmc::filtering {

/// A symmetric matrix over the state, to which every bin adds a few outer products.
class Downdate {
public:
  enum class Form {
    Square,
    /// M M', where M has a slot of columns for each bin, which is zero until that bin fills it.
    Slots,
    /// M M', where M is cut back to a fixed number of columns after each bin.
    Truncated,
  };

  /// `entries` are the matrix itself, or M. `binNumbers` [T] tell a bin its slot.
  Downdate(Form form, Operator entries, mlir::Value binNumbers)
      : form(form), entries(entries), binNumbers(binNumbers) {}

  Operator matrix() const { return form == Form::Square ? entries : lowRank(entries); }
  mlir::Value toArray() const { return entries.toArray(); }

  /// X D X'.
  Downdate through(Operator map) const;
  /// D + U U'.
  Downdate plus(Bin &bin, Operator columns) const;
  /// Keeps as many directions as `earlier` had: the longest ones in `metric`.
  Downdate cutLike(const Downdate &earlier, Operator metric) const;

private:
  Downdate with(Operator others) const { return {form, others, binNumbers}; }

  Form form;
  Operator entries;
  mlir::Value binNumbers;
};

/// The states of a system's processes, side by side. A covariance is the stationary prior minus
/// what is explained, which is the downdate less whatever covariance the recurrences have built up.
class Dynamics {
public:
  /// The downdate is square. With `coefficients`, the identity over them takes the place of that
  /// over a field's channels.
  explicit Dynamics(const Processes &system, Operator coefficients = {});

  /// The downdate is as a filter asks. `untruncated` is its form without a rank, if the state
  /// grows.
  Dynamics(const System &filter, Downdate::Form untruncated, Operator coefficients = {});

  /// A field's (time) x (channels) as (time) x (coefficients). Anything else stays as it is.
  Operator inCoefficients(const Process &process, Operator linear) const;

  Operator transition(Bin &bin) const;

  /// m- = A m + drift, for `means` with a row for each trial.
  mlir::Value predictMeans(Bin &bin, mlir::Value means) const;
  /// D- = A D A', less the recurrences' noise where the downdate is square.
  Downdate predict(Bin &bin, const Downdate &downdate) const;

  /// The state before any data, which is zero: means [B, state], and the entries of a downdate.
  mlir::Value priorMeans() const;
  mlir::Value priorDowndate() const;
  Downdate asDowndate(mlir::Value entries) const;

  Operator explained(Bin &bin, const Downdate &downdate) const;
  /// The same as seen through one readout for each process.
  Operator explained(Bin &bin, const Downdate &downdate, llvm::ArrayRef<Operator> readouts) const;

  Operator overState(mlir::Value entries) const;

  const Processes &system;
  Operator coefficients;
  linop::DirectSum state;
  Downdate::Form form = Downdate::Form::Square;
  int64_t series = nd::trialAxis; ///< How many means share the covariance.

private:
  nd::Shape columns; ///< Of the downdate's entries.
  mlir::Value binNumbers;
  /// For each recurrence, its prior covariance in every bin. A square downdate takes the process
  /// noise in as it comes instead, so that a vague start never cancels against it.
  llvm::SmallVector<std::pair<size_t, mlir::Value>> growingPriors;
};

} // namespace cassmc::filtering
