// The recordings of one fit: a single one, several that are fitted together, or one that is added
// to an earlier fit's.
#pragma once

#include "runtime/fitting/optimize/Train.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

class Sessions {
public:
  /// With `adds`, the one request's fit is that to which it is added.
  Sessions(std::span<const Request> requests, bool adds, const TrainingSettings &settings,
           Device &device, const Program &program);

  /// Those that are fitted now, on the model's scale.
  std::span<Inputs> fresh() { return own; }
  /// All of them as one, for training.
  Inputs &whole() { return joint ? *joint : own.front(); }
  /// The number that the first of them has in the file.
  int64_t firstNumber() const { return std::ssize(earlier); }
  bool keepsShared() const { return !earlier.empty(); }

  /// Several start from a fit of the first, to which the others are added one by one.
  Outset outset(const TrainingSettings &settings);

  /// A fresh session's part of the whole's parameters, or of their errors.
  Parameters partOf(const Parameters &values, size_t session) const;
  /// Those of the file, where the whole has these parameters. Any thread may ask.
  std::vector<Fit> compose(const Parameters &values) const;

private:
  void readSeveral();
  void shareConditions();
  void join();

  std::span<const Request> requests;
  Device &device;
  const Program &program;
  std::vector<Fit> earlier;
  std::vector<Inputs> own;
  std::vector<Fit> facts; ///< Of each of those.
  std::optional<Inputs> joint;
};

} // namespace cassmc::runtime
