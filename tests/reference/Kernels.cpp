#include "tests/reference/Kernels.h"

#include <Eigen/Cholesky>

#include <cmath>
#include <numbers>

namespace cassmc::reference {
namespace {

constexpr double inducingJitter = 1e-6;

/// The function r -> (c0 + c1 r + ...) exp(-r), a family that is closed under differentiation.
template <typename Real>
struct DampedPolynomial {
  std::vector<Real> coefficients;

  /// The Matérn correlation, of r = √(2ν) distance / lengthscale.
  static DampedPolynomial matern(size_t order) {
    std::vector<Real> terms{1};
    for (size_t power = 0; power < order; ++power)
      terms.push_back(terms.back() * static_cast<Real>(2 * (order - power)) /
                      static_cast<Real>((2 * order - power) * (power + 1)));
    return {terms};
  }

  Real operator()(Real r) const {
    Real sum = 0;
    for (size_t power = coefficients.size(); power-- > 0;)
      sum = sum * r + coefficients[power];
    return sum * std::exp(-r);
  }

  void differentiate() {
    coefficients[0] *= -1;
    for (size_t power = 1; power < coefficients.size(); ++power) {
      coefficients[power - 1] += static_cast<Real>(power) * coefficients[power];
      coefficients[power] *= -1;
    }
  }
};

double maternRate(size_t order) { return std::sqrt(2 * static_cast<double>(order) + 1); }

/// The cosine transform of one over a Taylor polynomial of exp(w² / 2), by the trapezoid rule. That
/// is exact to rounding for five terms or more.
double rationalRbf(size_t degree, double distance) {
  constexpr int points = 1600;
  constexpr double spacing = 0.0625;
  double sum = -0.5;
  for (int point = 0; point < points; ++point) {
    const double frequency = point * spacing;
    double polynomial = 1;
    for (size_t power = degree; power > 0; --power)
      polynomial = 1 + polynomial * frequency * frequency / 2 / static_cast<double>(power);
    sum += std::cos(frequency * distance) / polynomial;
  }
  return sum;
}

/// The first terms of the Fourier series of exp(cos(angle) / smoothness²).
double harmonicSum(size_t harmonics, double smoothness, double angle) {
  double sum = 0;
  for (size_t harmonic = 0; harmonic <= harmonics; ++harmonic)
    sum += (harmonic == 0 ? 1 : 2) * std::cyl_bessel_i(harmonic, 1 / (smoothness * smoothness)) *
           std::cos(static_cast<double>(harmonic) * angle);
  return sum;
}

/// Between the rows of `left` and those of `right`.
Matrix spaceCorrelation(Kernel kernel, const Vector &lengthscale, const Matrix &left,
                        const Matrix &right) {
  const size_t order = kernel == Kernel::Matern12 ? 0 : (kernel == Kernel::Matern32 ? 1 : 2);
  const auto polynomial = DampedPolynomial<double>::matern(order);
  return Matrix::NullaryExpr(left.rows(), right.rows(), [&](Index i, Index j) {
    double distance = (left.row(i) - right.row(j)).cwiseQuotient(lengthscale.transpose()).norm();
    return kernel == Kernel::Rbf ? std::exp(-distance * distance / 2)
                                 : polynomial(maternRate(order) * distance);
  });
}

/// A labelled channel lies at the mean of the stored positions of its label.
Matrix positionsOf(const Model &model, const Component &field) {
  Matrix stored = toMatrix(model.parameters.at(field.name + path::positions));
  if (!model.parameters.contains(field.name + path::label))
    return stored;
  const Vector labels = perChannel(model, field.name + path::label);
  Matrix shares = Matrix::NullaryExpr(labels.size(), labels.size(), [&](Index i, Index j) {
    return labels[i] == labels[j] ? 1 / static_cast<double>((labels.array() == labels[i]).count())
                                  : 0;
  });
  return shares * stored;
}

Matrix channelCorrelation(const Model &model, const Component &field) {
  if (field.space == Kernel::Independent)
    return Vector::Ones(static_cast<Index>(model.channels)).asDiagonal();
  const Matrix positions = positionsOf(model, field);
  const Array &stored = model.parameters.at(field.name + path::spaceLengthscale);
  const Vector lengthscale = stored.shape.empty()
                                 ? Vector::Constant(positions.cols(), stored.values[0])
                                 : toVector(stored.values);
  if (!model.parameters.contains(field.name + path::inducing))
    return spaceCorrelation(field.space, lengthscale, positions, positions);

  const Matrix points = toMatrix(model.parameters.at(field.name + path::inducing));
  Matrix among = spaceCorrelation(field.space, lengthscale, points, points);
  among.diagonal().array() += inducingJitter;
  const Matrix between = spaceCorrelation(field.space, lengthscale, points, positions);
  Matrix correlation = between.transpose() * Matrix(among.llt().solve(between));
  correlation.diagonal().setOnes();
  return correlation;
}

} // namespace

TimeCourse::TimeCourse(const Model &model, const Component &component, size_t factor)
    : kernel(component.time) {
  auto own = [&](const char *name, bool exists) {
    return exists ? model.parameters.at(component.name + name).values[factor] : 0;
  };
  lengthscale = own(path::timeLengthscale, kernel.hasLengthscale());
  period = own(path::period, kernel.hasPeriod());
  smoothness = own(path::smoothness, kernel.harmonics > 0);
}

TimeCourse TimeCourse::withLengthscale(double other) const {
  TimeCourse copy = *this;
  copy.lengthscale = other;
  return copy;
}

double TimeCourse::correlation(double lag) const {
  if (kernel.oscillates)
    return std::exp(-lag / lengthscale) * std::cos(2 * std::numbers::pi * lag / period);
  double fading = kernel.fade == Fade::Never || lag == 0 ? 1 : 0;
  if (kernel.fade == Fade::Matern)
    fading = DampedPolynomial<double>::matern(kernel.order)(maternRate(kernel.order) * lag /
                                                            lengthscale);
  else if (kernel.fade == Fade::Rbf)
    fading = rationalRbf(kernel.order + 1, lag / lengthscale) / rationalRbf(kernel.order + 1, 0);
  if (!kernel.hasPeriod())
    return fading;
  const double angle = 2 * std::numbers::pi * lag / period;
  return fading * (kernel.hasCosine ? std::cos(angle)
                                    : harmonicSum(kernel.harmonics, smoothness, angle) /
                                          harmonicSum(kernel.harmonics, smoothness, 0));
}

Matrix TimeCourse::correlations(const std::vector<double> &times) const {
  return Matrix::NullaryExpr(std::ssize(times), std::ssize(times), [&](Index i, Index j) {
    return correlation(std::abs(times[i] - times[j]));
  });
}

ExtendedMatrix TimeCourse::stateCovariance(double lag) const {
  const auto states = static_cast<Index>(kernel.order + 1);
  const Extended distance = static_cast<Extended>(lag) / lengthscale;
  ExtendedMatrix covariance(states, states);
  if (kernel.oscillates) {
    const Extended angle = 2 * std::numbers::pi_v<Extended> * lag / period;
    covariance << std::cos(angle), -std::sin(angle), std::sin(angle), std::cos(angle);
    return std::exp(-distance) * covariance;
  }

  std::vector<Extended> derivatives;
  for (auto function = DampedPolynomial<Extended>::matern(kernel.order);
       std::ssize(derivatives) < 2 * states - 1; function.differentiate())
    derivatives.push_back(function(maternRate(kernel.order) * distance));
  // Each derivative with respect to the earlier time flips the sign.
  for (Index later = 0; later < states; ++later)
    for (Index earlier = 0; earlier < states; ++earlier)
      covariance(later, earlier) = (earlier % 2 == 0 ? 1 : -1) * derivatives[later + earlier];
  return covariance;
}

Matrix TimeCourse::stationary() const { return stateCovariance(0).cast<double>(); }

TimeCourse::Step TimeCourse::step(double lag) const {
  const ExtendedMatrix atOnce = stateCovariance(0);
  const ExtendedMatrix lagged = stateCovariance(lag);
  const ExtendedMatrix transposed = atOnce.llt().solve(ExtendedMatrix(lagged.transpose()));
  const ExtendedMatrix noise = atOnce - lagged.lazyProduct(transposed);
  return {transposed.transpose().cast<double>(), symmetrised(noise.cast<double>())};
}

Matrix channelCovariance(const Model &model, const Component &field) {
  const Vector scale = perChannel(model, field.name + path::scale);
  return scale.asDiagonal() * channelCorrelation(model, field) * scale.asDiagonal();
}

Vector perChannel(const Model &model, const std::string &name) {
  const auto channels = static_cast<Index>(model.channels);
  auto found = model.parameters.find(name);
  if (found == model.parameters.end())
    return Vector::Zero(channels);
  const Array &array = found->second;
  return array.shape.empty() ? Vector::Constant(channels, array.values[0]) : toVector(array.values);
}

} // namespace cassmc::reference
