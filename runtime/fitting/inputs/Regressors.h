// What the regressors of some trials say by themselves.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/calls/BoundModel.h"
#include "runtime/recording/design/Coding.h"

#include <Eigen/Core>

namespace cassmc::runtime {

/// Regressors x bins, of a design's `regressors` or `drives`, or of both in that order.
Eigen::MatrixXd columnsOver(const Array &regressors, const Segment &segment);
Eigen::MatrixXd columnsOver(const Design &design, const Segment &segment);

struct RegressorMoments {
  RegressorMoments(const Design &design, std::span<const Segment> segments);

  Eigen::Index ofChannels; ///< How many come before the drives.
  double bins = 0;
  Eigen::VectorXd means, largest;
  Eigen::MatrixXd scatter; ///< About the means, summed over the bins.
};

/// Those of one owner's inputs, with zeros in place of other components' drives.
Array regressorsOf(const Design &design, const std::string &owner);

/// For each process of each stationary component, of variance 1 and seen with the `precisions`
/// given under its name: the information in the trials about how much of each regressor it holds.
using OfProcesses = std::map<std::string, std::vector<Eigen::MatrixXd>>;
OfProcesses informationAbout(const BoundModel &model, const Array &regressors,
                             std::span<const Segment> segments, double binWidth,
                             const std::map<std::string, Eigen::VectorXd> &precisions);

/// Of a positive semidefinite matrix. Directions that it lacks get nothing.
Eigen::MatrixXd pseudoInverse(const Eigen::MatrixXd &matrix);

/// Names the inputs that others, or the trend, can stand for. It fails if no prior parts them.
void checkRegressors(const Recording &recording, const Codings &codings, const Settings &settings);

} // namespace cassmc::runtime
