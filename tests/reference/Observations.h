// The parts of a model that no filter changes: the noise, the actions and the prior mean.
#pragma once

#include "tests/reference/Kernels.h"

#include <vector>

namespace cassmc::reference {

/// How many consecutive channels have correlated noise.
Index noiseBlockSize(const Model &model);
Matrix noiseCovariance(const Model &model);

/// The loadings of factors or the observation matrix of an explicit component.
Matrix loadingsOf(const Model &model, const Component &component);
Matrix allLoadings(const Model &model);

/// The actions before gaps, noise or a belief shape them: the stored ones, all the loadings side by
/// side, or the identity.
Matrix plainActions(const Model &model);

/// What takes a component's whitened courses to the channels.
Matrix whitenedLoadings(const Model &model, const Component &component);

/// What a component's trend makes of those courses, course x bin; zeros if it has none.
Matrix trendCourses(const Model &model, const Component &component, Index count,
                    const std::vector<double> &times);

/// The course that one column of `innovations`, bin x column x state, drives. Later ones are 0.
Vector trendCourse(const TimeCourse &course, const Array &innovations, size_t column,
                   const std::vector<double> &times);

/// The mean parameter plus what inputs add to the channels, channel x bin.
Matrix baselines(const Model &model, Index bins);

/// The baselines plus the trends, channel x bin.
Matrix meanOverTime(const Model &model, const std::vector<double> &times);
double parameterPenalty(const Model &model);

/// That and the priors which only counts have.
double countPenalty(const Model &model);
Vector meanCounts(const Recording &recording);

} // namespace cassmc::reference
