#include "tests/conformance/Problem.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cassmc::conformance {
namespace {

using reference::Array;
namespace path = reference::path;

template <typename Draw>
Array drawArray(std::vector<size_t> shape, Draw draw) {
  Array array = Array::filled(std::move(shape), 0);
  std::ranges::generate(array.values, draw);
  return array;
}

/// The Matérn-1/2 kernel has a kink where two positions meet, which a central difference must not
/// straddle. Giving each channel its own stretch of every axis keeps them apart.
Array drawPositions(size_t channels, size_t dimensions, Random &random) {
  Array positions = Array::filled({channels, dimensions}, 0);
  double spacing = 3.0 / static_cast<double>(channels);
  for (size_t axis = 0; axis < dimensions; ++axis) {
    std::vector<size_t> slots = random.permutation(channels);
    for (size_t channel = 0; channel < channels; ++channel)
      positions(channel, axis) =
          (static_cast<double>(slots[channel]) + random.uniform(0, 0.5)) * spacing - 1.5;
  }
  return positions;
}

/// Blocks are interleaved and differ in size. One is empty only if channels are too few.
Array drawBlocks(size_t channels, size_t count, Random &random) {
  Array blocks = Array::filled({channels}, 0);
  std::vector<size_t> channelOrder = random.permutation(channels);
  std::vector<size_t> blockOrder = random.permutation(count);
  for (size_t i = 0; i < channels; ++i)
    blocks.values[channelOrder[i]] =
        i < count ? static_cast<double>(blockOrder[i])
                  : std::floor(random.uniform(0, static_cast<double>(count)));
  return blocks;
}

Array drawUniform(std::vector<size_t> shape, double low, double high, Random &random) {
  return drawArray(std::move(shape), [&] { return random.uniform(low, high); });
}

std::vector<size_t> shapeFor(Sharing sharing, size_t channels) {
  return sharing == Sharing::Shared ? std::vector<size_t>{} : std::vector{channels};
}

/// Its diagonal outweighs the rest.
Array drawCovariance(size_t size, Random &random) {
  Array covariance = Array::filled({size, size}, 0);
  for (size_t i = 0; i < size; ++i) {
    covariance(i, i) = random.uniform(0.5, 1);
    for (size_t j = 0; j < i; ++j)
      covariance(i, j) = covariance(j, i) = random.uniform(-0.5, 0.5) / static_cast<double>(size);
  }
  return covariance;
}

reference::Parameters drawMatrices(size_t states, size_t channels, Random &random) {
  Array transition = drawUniform({states, states}, -0.2, 0.2, random);
  for (size_t state = 0; state < states; ++state)
    transition(state, state) += 0.7;
  return {{path::transition, transition},
          {path::drift, drawUniform({states}, -0.3, 0.3, random)},
          {path::processNoise, drawCovariance(states, random)},
          {path::initialMean, drawUniform({states}, -1, 1, random)},
          {path::initialCovariance, drawCovariance(states, random)},
          {path::observation, drawUniform({channels, states}, -1, 1, random)}};
}

reference::Parameters drawSpace(const ComponentSpec &field, size_t channels, Random &random) {
  reference::Parameters parameters{
      {path::scale, drawUniform(shapeFor(field.scale, channels), 0.5, 1.5, random)}};
  if (field.space == reference::Kernel::Independent)
    return parameters;
  parameters[path::spaceLengthscale] = drawUniform(
      shapeFor(field.sharesLengthscale ? Sharing::Shared : Sharing::PerChannel, field.size), 0.7, 2,
      random);
  parameters[path::positions] = drawPositions(channels, field.size, random);
  if (field.inducing > 0)
    parameters[path::inducing] = drawPositions(field.inducing, field.size, random);
  if (field.hasLabels)
    parameters[path::label] = drawBlocks(channels, 5, random);
  return parameters;
}

/// By their paths after the component's name.
reference::Parameters drawComponent(const ModelSpec &spec, const ComponentSpec &component,
                                    Sizes sizes, Random &random) {
  if (component.kind == reference::Kind::Explicit)
    return drawMatrices(component.size, sizes.channels, random);

  reference::Parameters parameters;
  std::vector<size_t> timeShape;
  size_t trendWidth = spec.joinedLoadings + spec.actionCount;
  if (component.kind == reference::Kind::Factors) {
    parameters[path::loadings] = drawUniform({sizes.channels, component.size}, -1, 1, random);
    if (spec.likelihood != Likelihood::Gaussian) {
      parameters[path::loadingsSd] =
          drawUniform({sizes.channels, component.size}, 0.1, 0.3, random);
      parameters[path::loadingsFloor] = {{}, {0.2}};
    }
    if (std::ranges::any_of(spec.components, &ComponentSpec::hasOwnTimes))
      parameters[path::loadingsPrecision] = drawUniform({sizes.channels}, 0.5, 2, random);
    timeShape = {component.size};
    trendWidth = component.size;
  } else {
    parameters = drawSpace(component, sizes.channels, random);
    if (spec.actions == Actions::Exact || spec.actions == Actions::Eigen)
      trendWidth = sizes.channels;
  }
  if (component.hasOwnTimes)
    timeShape = {sizes.channels};
  if (component.time.hasLengthscale())
    parameters[path::timeLengthscale] = drawUniform(timeShape, 0.4, 1.5, random);
  if (component.time.harmonics > 0)
    parameters[path::smoothness] = drawUniform(timeShape, 0.5, 2, random);
  if (component.time.hasPeriod())
    parameters[path::period] = drawUniform(timeShape, 0.7, 3, random);
  if (spec.mean == Mean::Trend && !component.hasOwnTimes)
    parameters[path::trend] =
        drawUniform({sizes.bins, trendWidth, component.time.order + 1}, -1, 1, random);
  if (spec.mean == Mean::Conditions && !component.hasOwnTimes) {
    parameters[path::courses] = drawUniform(
        {sizes.bins, 1 + Problem::conditions, trendWidth, component.time.order + 1}, -1, 1, random);
    parameters[path::odds] = drawUniform(timeShape, 0.5, 2, random);
  }
  return parameters;
}

void drawExperiment(const ModelSpec &spec, Sizes sizes, Problem &problem, Random &random) {
  reference::Parameters &parameters = problem.model.parameters;
  size_t areas = 0;
  for (const ComponentSpec &component : spec.components)
    for (size_t area : component.areas)
      areas = std::max(areas, area + 1);
  if (areas > 0) // The last area is that of all other labels.
    parameters[path::area] = drawBlocks(sizes.channels, areas + 1, random);

  problem.model.inputs = spec.inputs;
  for (const auto &[name, firstLag, lastLag, columns, drives] : spec.inputs) {
    const size_t targets =
        drives.empty() ? sizes.channels : parameters.at(drives + path::loadings).shape[1];
    const size_t lags = lastLag - firstLag + 1;
    parameters[name + path::filter] = drawUniform({lags, columns, targets}, -0.3, 0.3, random);
    parameters[name + path::filterSd] = drawUniform({}, 0.5, 2, random);
    problem.recording.inputs[name] =
        drawUniform({sizes.trials, sizes.bins, columns}, -1, 1, random);
  }

  if (spec.mean != Mean::Conditions)
    return;
  // Trials of training that end early leave the last bin with fewer.
  Array &trials = parameters[path::trials] =
      Array::filled({sizes.bins, 1 + Problem::conditions}, 3);
  std::fill(trials.values.end() - Problem::conditions, trials.values.end(), 2);
  parameters[path::information] = drawUniform({sizes.channels}, 0.5, 1, random);
  for (size_t trial = 0; trial < sizes.trials; ++trial)
    problem.recording.conditions.push_back(1 + trial % Problem::conditions);
}

reference::Model drawModel(const ModelSpec &spec, Sizes sizes, Random &random) {
  const size_t channels = sizes.channels;
  reference::Model model{channels, {spec.components.begin(), spec.components.end()}, {}};
  model.rank = spec.rank;
  model.joinsLoadings = spec.joinedLoadings > 0;
  model.local = spec.local;
  model.trainsOnPatches = spec.trainsOnPatches;
  reference::Parameters &parameters = model.parameters;
  for (const ComponentSpec &component : spec.components)
    for (const auto &[name, array] : drawComponent(spec, component, sizes, random))
      parameters[component.name + name] = array;

  if (spec.likelihood == Likelihood::Gaussian)
    parameters[path::noise] = drawUniform(shapeFor(spec.noise, channels), 0.3, 1.2, random);
  if (spec.likelihood == Likelihood::DispersedPoisson)
    parameters[path::dispersion] = drawUniform({channels}, 1, 3, random);
  if (spec.likelihood == Likelihood::NegativeBinomial)
    parameters[path::shape] = drawUniform({channels}, 0.5, 5, random);
  if (spec.noiseBlock > 1)
    parameters[path::coupling] = drawUniform({channels, spec.noiseBlock - 1}, -0.8, 0.8, random);
  if (spec.mean != Mean::Zero)
    parameters[path::mean] = drawUniform({channels}, -1, 2, random);

  switch (spec.actions) {
  case Actions::Block:
    model.policy = reference::Policy::Stored;
    parameters[path::block] = drawBlocks(channels, spec.actionCount, random);
    parameters[path::weights] = drawUniform({channels}, 0.5, 1.5, random);
    for (double &weight : parameters[path::weights].values)
      weight *= random.sign();
    break;
  case Actions::Dense:
  case Actions::Random:
    model.policy = reference::Policy::Stored;
    parameters[path::matrix] =
        drawArray({channels, spec.actionCount}, [&] { return random.normal(); });
    break;
  case Actions::Eigen:
    model.policy = reference::Policy::Eigen;
    model.eigenActions = spec.actionCount;
    break;
  case Actions::Loadings:
    model.policy = reference::Policy::Loadings;
    break;
  case Actions::Exact:
    break;
  }
  return model;
}

std::vector<double> evenTimes(size_t bins) {
  std::vector<double> times(bins);
  for (size_t bin = 0; bin < bins; ++bin)
    times[bin] = static_cast<double>(bin) * Problem::binWidth;
  return times;
}

std::mt19937_64 engineForThisTest() {
  const testing::TestInfo &test = *testing::UnitTest::GetInstance()->current_test_info();
  std::string name = std::string(test.test_suite_name()) + test.name() +
                     std::to_string(GTEST_FLAG_GET(random_seed));
  std::seed_seq seed(name.begin(), name.end());
  return std::mt19937_64(seed);
}

} // namespace

Random::Random() : engine(engineForThisTest()) {}

double Random::uniform(double low, double high) {
  return std::uniform_real_distribution(low, high)(engine);
}

double Random::normal() { return std::normal_distribution()(engine); }

double Random::sign() { return std::bernoulli_distribution()(engine) ? 1 : -1; }

double Random::count(double rate) { return std::poisson_distribution(rate)(engine); }

std::vector<size_t> Random::permutation(size_t size) {
  std::vector<size_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, engine);
  return order;
}

std::vector<Array *> Problem::parameters(const char *afterName) {
  std::vector<Array *> arrays;
  for (const reference::Component &component : model.components)
    if (model.parameters.contains(component.name + afterName))
      arrays.push_back(&parameter(component.name + afterName));
  return arrays;
}

void Problem::remove(const std::function<bool(size_t, size_t, size_t)> &isMissing) {
  for (size_t trial = 0; trial < recording.trials(); ++trial)
    for (size_t bin = 0; bin < recording.bins(); ++bin)
      for (size_t channel = 0; channel < recording.channels(); ++channel)
        if (isMissing(trial, bin, channel))
          recording.data(trial, bin, channel) = NAN;
}

reference::Recording Problem::visibleRecording() const {
  Problem copy = *this;
  copy.remove([&](size_t, size_t, size_t channel) { return std::ranges::count(heldOut, channel); });
  return copy.recording;
}

bool Problem::hasEvenTimes() const { return recording.times == evenTimes(recording.bins()); }

Problem randomProblem(const ModelSpec &spec, Sizes sizes, Random &random) {
  reference::Model model = drawModel(spec, sizes, random);
  Array data = drawArray({sizes.trials, sizes.bins, sizes.channels}, [&] {
    return spec.likelihood == Likelihood::Gaussian ? 0.5 + random.normal() : random.count(2);
  });
  Problem problem{std::move(model), {std::move(data), evenTimes(sizes.bins)}, {}};
  drawExperiment(spec, sizes, problem, random);
  return problem;
}

} // namespace cassmc::conformance
