// Fit files. docs/files.md defines the format; a release may add to it but never change a meaning.
#pragma once

#include "runtime/io/Hdf5Writer.h"
#include "runtime/model/Parameters.h"

namespace cassmc::runtime {

/// How training chose its validation data.
struct SetAside {
  double share = 0;
  uint64_t seed = 0;
};

/// How well training determined each channel's own parameters. docs/method.md says how it is used.
struct Evidence {
  Array information; ///< [channels]: one over the variance of a channel's estimated mean.
  Array centre;      ///< [channels]: the average signal.
  Array axes;        ///< [channels, k]: the orthonormal directions in which the signal varies most.
  Array variances;   ///< [k]: along each.
};

/// What a fit says about the model and its data. A file made by hand may hold only parameters.
struct Fit {
  Parameters parameters;
  std::optional<double> binWidth;
  std::optional<bool> counts;
  std::vector<int64_t> unobservedChannels;
  std::vector<std::string> channelIds; ///< Empty if the data had none.
  std::optional<Evidence> evidence;
  std::optional<SetAside> setAside; ///< Read from the settings and the history; not written.
};

/// How a fit came about. Index 0 of a curve is the start, and index k the end of epoch k.
struct History {
  std::vector<double> trainingLoss;
  std::vector<double> validationLoss; ///< Empty without validation.
  int64_t bestEpoch = 0;
  bool converged = false;
  int64_t seed = 0;

  int64_t epochs() const { return std::ssize(trainingLoss) - 1; }
};

/// Refuses a fit of another model. The parameters come as stored: see `conform`.
Fit readFit(const std::string &path, const Program &program);

void writeFit(const std::string &path, const Program &program, const ParameterLayout &layout,
              const Fit &fit, const History &history);

/// Sets the attributes that every output carries.
void stampOutput(Hdf5Writer &writer, const Program &program);

} // namespace cassmc::runtime
