#include "runtime/fitting/evaluate/Decoder.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/evaluate/Explained.h"

#include <Eigen/Core>

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// A bin is a column throughout.
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Rows = std::span<const int64_t>;

constexpr int64_t stretches = 5, penalties = 9;

/// From 1e-4 to 1, in half decades.
double penaltyAt(int64_t index) { return std::pow(10, static_cast<double>(index) / 2 - 4); }

/// A bin's rates, then its behaviour.
Vector stacked(const Examples &examples, int64_t row) {
  const int64_t channels = examples.channels, variables = examples.behavior.channels;
  Vector values(channels + variables);
  std::copy_n(&examples.rates[row * channels], channels, values.begin());
  std::copy_n(&examples.behavior.values[row * variables], variables, values.begin() + channels);
  return values;
}

/// Of stacked bins less an origin near their mean, which keeps rounding out of the scatter.
struct Sums {
  double count;
  Vector first;
  Matrix second;

  Sums plus(double sign, const Sums &other) const {
    return {count + sign * other.count, first + sign * other.first, second + sign * other.second};
  }
};

Sums sumsOver(const Examples &examples, Rows rows, const Vector &origin) {
  Sums sums{static_cast<double>(rows.size()), Vector::Zero(origin.size()),
            Matrix::Zero(origin.size(), origin.size())};
  for (Matrix block; !rows.empty(); rows = rows.subspan(block.cols())) {
    block.resize(origin.size(), std::min<int64_t>(std::ssize(rows), 256));
    for (int64_t column = 0; column < block.cols(); ++column)
      block.col(column) = stacked(examples, rows[column]) - origin;
    sums.first += block.rowwise().sum();
    sums.second.noalias() += block * block.transpose();
  }
  return sums;
}

struct Line {
  Matrix weights; ///< [variables, channels]
  Vector intercept;
};

/// In the eigenvectors of the rates' scatter, a penalty only rescales each coordinate.
class RidgeDecoder {
public:
  RidgeDecoder(const Sums &sums, const Vector &origin, int64_t channels) {
    const Vector shift = sums.first / sums.count;
    const Matrix scatter = sums.second - sums.first * shift.transpose();
    Spectrum ofRates(scatter.topLeftCorner(channels, channels));
    spectrum = std::move(ofRates.values);
    axes = std::move(ofRates.vectors);
    mean = origin + shift;
    cross = Matrix(scatter.bottomLeftCorner(origin.size() - channels, channels)) * axes;
  }

  Line lineWith(double penalty) const {
    Matrix scaled = cross;
    for (int64_t axis = 0; axis < scaled.cols(); ++axis)
      scaled.col(axis) /= std::abs(spectrum[axis]) + penalty; // Rounding may have made it negative.
    const Matrix weights = scaled * axes.transpose();
    return {weights, mean.tail(cross.rows()) - weights * mean.head(cross.cols())};
  }

private:
  Vector spectrum, mean;
  Matrix axes, cross;
};

double scoreOn(const Line &line, const Examples &examples, Rows rows) {
  std::vector<Explained> variables(examples.behavior.channels);
  for (int64_t row : rows) {
    const Vector bin = stacked(examples, row);
    const Vector decoded = line.weights * bin.head(examples.channels) + line.intercept;
    for (int64_t variable = 0; variable < decoded.size(); ++variable)
      variables[variable].add(bin[examples.channels + variable], decoded[variable]);
  }
  return meanShare(variables);
}

Line lineOf(std::span<const double> weights, std::span<const double> intercept) {
  const int64_t variables = std::ssize(intercept);
  return {Eigen::Map<const Matrix>(weights.data(), variables, std::ssize(weights) / variables),
          Eigen::Map<const Vector>(intercept.data(), variables)};
}

} // namespace

Examples::Examples(std::span<const double> rates, const Recording &behavior,
                   std::span<const Segment> segments)
    : rates(rates), behavior(behavior),
      channels(std::ssize(rates) / behavior.trials / behavior.bins) {
  for (const Segment &segment : segments)
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      if (std::ranges::none_of(behavior.read(segment.trial, bin),
                               [](double value) { return std::isnan(value); }))
        rows.push_back(segment.trial * behavior.bins + bin);
  if (std::ssize(rows) < 2 * stretches)
    fail(Status::Data, "{} has all of its variables in {} of those scored, and decoding needs {}",
         behavior.name, counted(std::ssize(rows), "bin"), 2 * stretches);
}

Decoder::Decoder(const Examples &examples) {
  const int64_t count = std::ssize(examples.rows), channels = examples.channels;
  const int64_t size = channels + examples.behavior.channels;
  requireMemory(byteCount({6 * stretches + 2, size, size}, sizeof(double)),
                "decoding " + examples.behavior.name);
  auto stretch = [&](int64_t index) {
    return Rows(examples.rows)
        .subspan(index * (count / stretches) + std::min(index, count % stretches),
                 count / stretches + (index < count % stretches));
  };

  Vector origin = Vector::Zero(size);
  for (int64_t row : examples.rows)
    origin += stacked(examples, row) / static_cast<double>(count);
  std::array<Sums, stretches> parts;
  parallelFor(stretches,
              [&](int64_t index) { parts[index] = sumsOver(examples, stretch(index), origin); });
  Sums whole = sumsOver(examples, {}, origin);
  for (const Sums &part : parts)
    whole = whole.plus(1, part);

  Matrix scores(penalties, stretches);
  parallelFor(stretches, [&](int64_t index) {
    const RidgeDecoder others(whole.plus(-1, parts[index]), origin, channels);
    for (int64_t choice = 0; choice < penalties; ++choice)
      scores(choice, index) = scoreOn(others.lineWith(penaltyAt(choice)), examples, stretch(index));
  });
  int64_t best = 0;
  bestScore = scores.rowwise().mean().maxCoeff(&best);
  chosenPenalty = penaltyAt(best);

  const Line line = RidgeDecoder(whole, origin, channels).lineWith(chosenPenalty);
  weights.assign(line.weights.data(), line.weights.data() + line.weights.size());
  intercept.assign(line.intercept.begin(), line.intercept.end());
}

std::vector<double> Decoder::decode(std::span<const double> rates) const {
  const Line line = lineOf(weights, intercept);
  const int64_t channels = line.weights.cols();
  const Matrix bins =
      Eigen::Map<const Matrix>(rates.data(), channels, std::ssize(rates) / channels);
  const Matrix decoded = (line.weights * bins).colwise() + line.intercept;
  return {decoded.data(), decoded.data() + decoded.size()};
}

double Decoder::score(const Examples &examples) const {
  return scoreOn(lineOf(weights, intercept), examples, examples.rows);
}

} // namespace cassmc::runtime
