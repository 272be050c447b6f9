// Every model against the dense filter, on each kind of gap, grid and degenerate parameter.
#include "tests/conformance/ModelTest.h"

#include <algorithm>
#include <cmath>

namespace cassmc::conformance {
namespace {

namespace path = reference::path;
using reference::Array;

void setTrendLength(Array &trend, size_t bins) {
  trend.shape[0] = bins;
  trend.values.resize(bins * trend.shape[1] * trend.shape[2], 0.5);
}

using AnyModel = ModelTest;
INSTANTIATE_FOR_MODELS(AnyModel, coveringModels());

TEST_P(AnyModel, CompleteData) { expectConformance(); }

TEST_P(AnyModel, OneEntry) {
  resize({1, 1, 1});
  expectConformance();
}

TEST_P(AnyModel, ScatteredGaps) {
  problem.remove([&](size_t, size_t, size_t) { return random.uniform(0, 1) < 0.25; });
  expectConformance();
}

TEST_P(AnyModel, ScatteredGapsSharedByTrialsOnAnUnevenGrid) {
  makeTimesUneven();
  problem.remove([&](size_t, size_t bin, size_t channel) { return bin == 2 || channel == bin; });
  expectConformance();
}

TEST_P(AnyModel, MissingBinsAndChannelsOnAnUnevenGrid) {
  makeTimesUneven();
  problem.remove([](size_t, size_t bin, size_t channel) {
    return bin == 0 || bin == 2 || bin == 3 || channel == 1;
  });
  expectConformance();
}

TEST_P(AnyModel, RaggedTrials) {
  const std::vector<size_t> lengths{4, 1, 7, 0, 4, 2};
  resize({lengths.size(), 7, channels()});
  problem.remove([&](size_t trial, size_t bin, size_t) { return bin >= lengths[trial]; });
  expectConformance();
}

TEST_P(AnyModel, HeldOutChannelsAndADifferentGapInEachTrial) {
  problem.heldOut = {0, 3, channels() - 1};
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return (trial == 0 && bin == 4) || (trial == 1 && bin == 1 && channel == 2);
  });
  expectConformance();
}

TEST_P(AnyModel, CoincidentPositions) {
  for (Array *positions : problem.parameters(path::positions))
    for (size_t axis = 0; axis < positions->shape[1]; ++axis)
      (*positions)(1, axis) = (*positions)(channels() - 1, axis) = (*positions)(0, axis);
  problem.hasSingularKernel = true;

  // At a kink there is no derivative to compare with; the builds must still agree on a finite one.
  Expectation expected = consultDenseFilter(problem, random);
  for (const ComponentSpec &component : spec.components)
    if (component.space == reference::Kernel::Matern12)
      std::erase_if(expected.slopes, [&](const Slope &slope) {
        return slope.parameter == component.name + path::positions;
      });
  conformance::expectConformance(spec, problem, expected);
}

TEST_P(AnyModel, CorrelationsThatUnderflow) {
  // The arguments of exp run from ordinary to beyond the range of float32 and then of float64.
  for (Array *positions : problem.parameters(path::positions))
    for (size_t channel = 1; channel < 6; ++channel)
      (*positions)(channel, 0) += std::pow(5.0, channel);
  for (size_t bin = 3; takesUnevenTimes() && bin < problem.recording.bins(); ++bin)
    problem.recording.times[bin] += 1e4;
  expectConformance();
}

TEST_P(AnyModel, AFieldThatBarelyChanges) {
  for (Array *lengthscales : problem.parameters(path::timeLengthscale))
    std::ranges::fill(lengthscales->values, 1e4);
  for (Array *lengthscales : problem.parameters(path::spaceLengthscale))
    std::ranges::fill(lengthscales->values, 1e3);
  problem.hasSingularKernel = true;
  // Later innovations would enter through the root of a covariance that is mostly rounding.
  for (Array *trend : problem.parameters(path::trend))
    setTrendLength(*trend, 1);
  expectConformance();
}

TEST_P(AnyModel, DistantOrigins) {
  constexpr double coordinateOrigin = 1e9;
  const double signalOrigin = spec.mean == Mean::Zero ? 0 : 1e6;
  auto shiftAll = [&](double sign) {
    auto shift = [&](std::vector<double> &values, double origin) {
      for (double &value : values)
        value += sign * origin;
    };
    // The positions of labels are never given, and so never distant.
    if (problem.parameters(path::label).empty())
      for (const char *name : {path::positions, path::inducing})
        for (Array *points : problem.parameters(name))
          shift(points->values, coordinateOrigin);
    shift(problem.recording.times, coordinateOrigin);
    shift(problem.recording.data.values, signalOrigin);
    if (spec.mean != Mean::Zero)
      shift(problem.parameter(path::mean).values, signalOrigin);
  };

  // There and back drops the digits that a distant origin has no room for.
  makeTimesUneven();
  shiftAll(+1);
  shiftAll(-1);
  Expectation expected = consultDenseFilter(problem, random);
  shiftAll(+1);
  for (reference::Moments *moments : {&expected.posterior.filter, &expected.posterior.smoother})
    for (double &mean : moments->mean.values)
      mean += signalOrigin;
  conformance::expectConformance(spec, problem, expected);
}

using LazyFilter = ModelTest;
INSTANTIATE_FOR_MODELS(LazyFilter,
                       modelsWhere([](const ModelSpec &model) { return model.actionCount <= 8; }));

TEST_P(LazyFilter, RecomputesSeveralStretchesOfALongSeries) {
  // With one action, so many channels keep the downdate a factor.
  resize({2, 29, 10});
  scatterGaps();
  makeTimesUneven();
  expectConformance();
}

using UntruncatedField = ModelTest;
INSTANTIATE_FOR_MODELS(UntruncatedField, modelsWhere([](const ModelSpec &model) {
                         return !model.rank && model.has(reference::Kind::Field) &&
                                model.actionCount <= 8;
                       }));

TEST_P(UntruncatedField, OnBothSidesOfSaturation) {
  const size_t width = spec.actionCount + 3;
  const size_t actions = spec.actions == Actions::Exact ? width : spec.actionCount;
  const size_t binsToSaturate = (spec.stateSize(width) + actions - 1) / actions;
  for (size_t bins : {binsToSaturate - 1, binsToSaturate}) {
    SCOPED_TRACE(std::to_string(bins) + " bins");
    resize({2, bins, width});
    scatterGaps();
    expectConformance();
  }
}

using NoiseInBlocks = ModelTest;
INSTANTIATE_FOR_MODELS(NoiseInBlocks,
                       modelsWhere([](const ModelSpec &model) { return model.noiseBlock > 1; }));

TEST_P(NoiseInBlocks, OnBothSidesOfTheBlockSize) {
  for (size_t width : {spec.noiseBlock - 1, spec.noiseBlock, spec.noiseBlock + 1}) {
    SCOPED_TRACE(std::to_string(width) + " channels");
    resize({2, 3, width});
    problem.remove([](size_t trial, size_t bin, size_t channel) {
      return trial == 1 && bin == 1 && channel == 0;
    });
    expectConformance();
  }
}

using Trend = ModelTest;
INSTANTIATE_FOR_MODELS(Trend, modelsWhere([](const ModelSpec &model) {
                         return model.mean == Mean::Trend;
                       }));

TEST_P(Trend, FittedOnFewerOrMoreBins) {
  makeTimesUneven();
  for (size_t bins : {2, 9}) {
    SCOPED_TRACE(std::to_string(bins) + " bins");
    for (Array *trend : problem.parameters(path::trend))
      setTrendLength(*trend, bins);
    expectConformance();
  }
}

using BlockModel = ModelTest;
INSTANTIATE_FOR_MODELS(BlockModel, modelsWith(Actions::Block));

TEST_P(BlockModel, FewerChannelsThanActions) {
  resize({2, 4, spec.actionCount - 1});
  expectConformance();
}

TEST_P(BlockModel, EmptyFirstAndLastBlocks) {
  for (double &block : problem.parameter(path::block).values)
    block = std::clamp(block, 1.0, static_cast<double>(spec.actionCount - 2));
  expectConformance();
}

TEST_P(BlockModel, AWholeBlockHeldOut) {
  std::vector<double> &blocks = problem.parameter(path::block).values;
  blocks[1] = blocks[0];
  for (size_t channel = 0; channel < channels(); ++channel)
    if (blocks[channel] == blocks[0])
      problem.heldOut.push_back(channel);
  expectConformance();
}

TEST_P(BlockModel, AWholeBlockMissingFromOneBin) {
  const std::vector<double> &blocks = problem.parameter(path::block).values;
  problem.remove(
      [&](size_t, size_t bin, size_t channel) { return bin == 2 && blocks[channel] == blocks[0]; });
  expectConformance();
}

TEST_P(BlockModel, ABlockWhoseWeightsAreZero) {
  const std::vector<double> &blocks = problem.parameter(path::block).values;
  for (size_t channel = 0; channel < channels(); ++channel)
    if (blocks[channel] == 1)
      problem.parameter(path::weights).values[channel] = 0;
  expectPosterior(referencePosterior(problem.model, problem.recording));
}

using DenseModel = ModelTest;
INSTANTIATE_FOR_MODELS(DenseModel, modelsWhere([](const ModelSpec &model) {
                         return model.actions != Actions::Block && model.actions != Actions::Exact;
                       }));

TEST_P(DenseModel, AsManyChannelsAsActions) {
  resize({2, 4, spec.actionCount});
  expectConformance();
}

TEST_P(DenseModel, FewerChannelsThanActions) {
  resize({2, 4, (spec.actionCount + 1) / 2});
  expectConformance();
}

TEST_P(DenseModel, MoreActionsThanChannelsLeftAfterHoldingOut) {
  for (size_t channel = std::max<size_t>(spec.actionCount - 1, 1); channel < channels(); ++channel)
    problem.heldOut.push_back(channel);
  expectConformance();
}

TEST_P(DenseModel, TheRankChangesFromBinToBin) {
  size_t bins = problem.recording.bins();
  problem.remove(
      [&](size_t, size_t bin, size_t channel) { return channel > bin * channels() / bins; });
  expectConformance();
}

using StoredMatrix = ModelTest;
INSTANTIATE_FOR_MODELS(StoredMatrix, modelsWhere([](const ModelSpec &model) {
                         return model.actions == Actions::Dense || model.actions == Actions::Random;
                       }));

TEST_P(StoredMatrix, AnActionThatTheOthersImply) {
  Array &matrix = problem.parameter(path::matrix);
  for (size_t channel = 0; channel < channels(); ++channel) {
    matrix(channel, 0) = 0;
    for (size_t action = 1; action < spec.actionCount; ++action)
      matrix(channel, 0) += matrix(channel, action);
  }
  expectPosterior(referencePosterior(problem.model, problem.recording));
}

} // namespace
} // namespace cassmc::conformance
