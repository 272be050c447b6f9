#include "tests/reference/Observations.h"

#include "tests/reference/Kernels.h"

#include <Eigen/Cholesky>

namespace cassmc::reference {
namespace {

constexpr double trendTimeJitter = 1e-12;
constexpr double trendSpaceJitter = 1e-4;

Matrix jitteredRoot(Matrix covariance) {
  covariance.diagonal().array() += trendTimeJitter;
  return covariance.llt().matrixL();
}

} // namespace

Vector trendCourse(const TimeCourse &course, const Array &innovations, size_t column,
                   const std::vector<double> &times) {
  const auto states = static_cast<Index>(innovations.shape[2]);
  auto innovation = [&](size_t bin) -> Vector {
    return Vector::NullaryExpr(states, [&](Index state) {
      return bin < innovations.shape[0] ? innovations(bin, column, state) : 0;
    });
  };
  Vector values(times.size());
  Vector state = jitteredRoot(course.stationary()) * innovation(0);
  values[0] = state[0];
  for (size_t bin = 1; bin < times.size(); ++bin) {
    auto [transition, noise] = course.step(times[bin] - times[bin - 1]);
    state = transition * state + jitteredRoot(noise) * innovation(bin);
    values[static_cast<Index>(bin)] = state[0];
  }
  return values;
}

Index noiseBlockSize(const Model &model) {
  auto found = model.parameters.find(path::coupling);
  return found == model.parameters.end() ? 1 : static_cast<Index>(found->second.shape[1]) + 1;
}

Matrix noiseCovariance(const Model &model) {
  const Vector variances = perChannel(model, path::noise);
  const Index size = noiseBlockSize(model);
  Matrix roots = Matrix::Zero(variances.size(), size);
  for (Index channel = 0; channel < roots.rows(); ++channel) {
    for (Index earlier = 0; earlier < channel % size; ++earlier)
      roots(channel, earlier) = model.parameters.at(path::coupling)(channel, earlier);
    roots(channel, channel % size) = 1;
    roots.row(channel) *= std::sqrt(variances[channel]) / roots.row(channel).norm();
  }

  Matrix covariance = Matrix::Zero(roots.rows(), roots.rows());
  for (Index i = 0; i < roots.rows(); ++i)
    for (Index j = i - i % size; j <= i; ++j)
      covariance(i, j) = covariance(j, i) = roots.row(i).dot(roots.row(j));
  return covariance;
}

Matrix loadingsOf(const Model &model, const Component &component) {
  return toMatrix(model.parameters.at(
      component.name + (component.kind == Kind::Factors ? path::loadings : path::observation)));
}

Matrix allLoadings(const Model &model) {
  Matrix all(model.channels, 0);
  for (const Component &component : model.components)
    if (component.kind != Kind::Field) {
      const Matrix loadings = loadingsOf(model, component);
      all.conservativeResize(Eigen::NoChange, all.cols() + loadings.cols());
      all.rightCols(loadings.cols()) = loadings;
    }
  return all;
}

static Matrix storedActions(const Model &model) {
  if (model.parameters.contains(path::matrix))
    return toMatrix(model.parameters.at(path::matrix));
  Eigen::VectorXi block = perChannel(model, path::block).cast<int>();
  Matrix actions = Matrix::Zero(block.size(), block.maxCoeff() + 1);
  for (Index channel = 0; channel < block.size(); ++channel)
    actions(channel, block[channel]) = model.parameters.at(path::weights).values[channel];
  return actions;
}

Matrix plainActions(const Model &model) {
  const auto channels = static_cast<Index>(model.channels);
  if (model.policy == Policy::Exact || model.policy == Policy::Eigen)
    return Matrix::Identity(channels, channels);
  if (model.policy == Policy::Loadings)
    return allLoadings(model);
  if (!model.joinsLoadings)
    return storedActions(model);
  Matrix weighted = allLoadings(model);
  if (model.parameters.contains(path::noise))
    weighted = noiseCovariance(model).llt().solve(weighted).eval();
  const Matrix stored = storedActions(model);
  Matrix both(channels, weighted.cols() + stored.cols());
  both << weighted, stored;
  return both;
}

Matrix whitenedLoadings(const Model &model, const Component &component) {
  if (component.kind == Kind::Factors)
    return loadingsOf(model, component);
  const Matrix actions = plainActions(model);
  const Matrix spread = channelCovariance(model, component) * actions;
  Matrix gram = actions.transpose() * spread;
  for (double &variance : gram.diagonal())
    variance = variance > 0 ? variance * (1 + trendSpaceJitter) : 1;
  return Matrix(gram.llt().matrixL().solve(Matrix(spread.transpose()))).transpose();
}

Matrix trendCourses(const Model &model, const Component &component, Index count,
                    const std::vector<double> &times) {
  if (const auto shift = model.shifts.find(component.name); shift != model.shifts.end())
    return toMatrix(shift->second);
  Matrix courses = Matrix::Zero(count, std::ssize(times));
  auto trend = model.parameters.find(component.name + path::trend);
  for (Index column = 0; trend != model.parameters.end() && column < count; ++column) {
    TimeCourse course(model, component, component.kind == Kind::Factors ? column : 0);
    courses.row(column) = trendCourse(course, trend->second, column, times);
  }
  return courses;
}

Matrix baselines(const Model &model, Index bins) {
  Matrix mean = perChannel(model, path::mean).replicate(1, bins);
  if (const auto shift = model.shifts.find(""); shift != model.shifts.end())
    mean += toMatrix(shift->second);
  return mean;
}

Matrix meanOverTime(const Model &model, const std::vector<double> &times) {
  Matrix mean = baselines(model, std::ssize(times));
  for (const Component &component : model.components)
    if (model.parameters.contains(component.name + path::trend) ||
        model.shifts.contains(component.name)) {
      const Matrix loadings = whitenedLoadings(model, component);
      mean += loadings * trendCourses(model, component, loadings.cols(), times);
    }
  return mean;
}

double parameterPenalty(const Model &model) {
  double penalty = 0;
  for (const auto &[name, array] : model.parameters)
    if (name.ends_with(path::trend) || name.ends_with(path::courses))
      penalty += toVector(array.values).squaredNorm() / 2;
  for (const Component &component : model.components)
    if (component.kind == Kind::Factors)
      penalty += perChannel(model, component.name + path::loadingsPrecision)
                     .dot(loadingsOf(model, component).rowwise().squaredNorm()) /
                 2;
  return penalty;
}

} // namespace cassmc::reference
