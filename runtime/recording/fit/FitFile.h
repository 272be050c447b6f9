// Fit files. docs/files.md defines the format; a release may add to it but never change a meaning.
#pragma once

#include "runtime/base/Fingerprints.h"
#include "runtime/recording/Request.h"
#include "runtime/recording/bin/Rebinning.h"
#include "runtime/recording/design/Coding.h"
#include "runtime/recording/fit/Checkpoint.h"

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
  /// Empty, or [channels, k] and [channels, k, k]: where on the axes a channel's regression is
  /// centred, and the covariance of its slopes.
  Array ownCentres = {}, ownErrors = {};
  /// Empty, or [R, R] and [channels, R]: what whitens the regressors, and the variance of a
  /// channel's weight along each of those.
  Array regressorAxes = {}, regressorErrors = {};
};

/// How a fit knows the values that it was trained on.
struct TrainingData {
  /// The first release stored neither of these.
  std::optional<Fingerprints> fingerprints;
  std::optional<double> bins;
  std::optional<std::string> checksum; ///< Of all of them. Read from the checkpoint; not written.
};

/// What a fit says about the model and its data. A file made by hand may hold only parameters.
struct Fit {
  Parameters parameters;
  Codings codings;
  std::vector<std::string> conditions; ///< Their labels, unless they were found.
  std::optional<double> binWidth;
  std::optional<bool> counts;
  std::vector<int64_t> unobservedChannels;
  std::vector<std::string> channelIds; ///< Empty if the data had none.
  Rebinning rebinning;
  std::optional<std::string> recipe; ///< The first release stored none.
  TrainingData trainedOn;
  std::optional<Evidence> evidence;
  /// Laid out as the file's parameters are. 0 for what is fixed, NaN at a bound, and infinite for
  /// what the data do not determine.
  Parameters standardErrors;
  std::optional<SetAside> setAside; ///< Read from the settings and the history; not written.
  int64_t sessions = 1;             ///< How many the file has. This is one of them.
};

/// Refuses a fit of another model. The parameters are yet to be checked: see `conform`.
Fit readFit(const std::string &path, const Program &program, int64_t session = 0);
std::vector<Fit> readSessions(const std::string &path, const Program &program);

/// The first of the `sessions` gives what they share.
void writeFit(const std::string &path, const Program &program, std::span<const Fit> sessions,
              const Checkpoint &checkpoint, const Provenance &provenance);

/// With --as-fitted, the request with the fit's flags for those that it lacks. Without, a note
/// names them.
Request withFittedFlags(Request request);

/// Sets the attributes that every output carries.
void stampOutput(Hdf5Writer &writer, const Program &program);

} // namespace cassmc::runtime
