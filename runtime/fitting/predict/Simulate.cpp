#include "runtime/fitting/predict/Simulate.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/predict/PredictionFile.h"
#include "runtime/fitting/predict/Simulator.h"
#include "runtime/recording/fit/FitFile.h"

#include <map>

namespace cassmc::runtime {
namespace {

/// By their steps, and by whether their condition is new.
auto groupAlike(const Recording &blank) {
  std::map<std::pair<std::vector<double>, bool>, std::vector<int64_t>> groups;
  std::vector<double> steps(blank.bins, blank.binWidth);
  for (int64_t trial = 0; trial < blank.trials; ++trial) {
    for (int64_t bin = 1; bin < blank.bins; ++bin)
      steps[bin] = blank.elapsed(trial, bin - 1, bin);
    groups[{steps, blank.design.courseOf(trial) == newCondition}].push_back(trial);
  }
  return groups;
}

/// A trial without a label is drawn among the conditions, by how many trials each had.
std::shared_ptr<const Assignment> drawConditions(Hdf5Writer &writer, const FittedModel &model,
                                                 const Recording &blank, uint64_t seed) {
  const KnownConditions known(model, blank.binWidth, 1);
  std::vector<int64_t> courses;
  std::vector<Doubts> doubts;
  Array conditions{{blank.trials}, {}};
  for (int64_t trial = 0; trial < blank.trials; ++trial) {
    int64_t &course = courses.emplace_back(blank.design.courseOf(trial));
    if (course == unknownCondition) {
      double left = Random(seed, Random::Stream::Conditions, trial).uniform() * known.sizes.sum();
      for (course = 0; course + 1 < known.sizes.size() && left >= known.sizes[course]; ++course)
        left -= known.sizes[course];
    }
    doubts.push_back(
        known.named(Eigen::VectorXd::Constant(known.between.size(), course == newCondition)));
    conditions.values.push_back(static_cast<double>(course - 1));
  }
  writer.write("condition", conditions, Hdf5Writer::Type::Int64);
  return std::make_shared<Assignment>(Assignment::certain(courses, known.sizes.size()).memberships,
                                      std::move(doubts));
}

void writeTrials(Hdf5Writer &writer, const FittedModel &model, const Design &design,
                 std::span<const double> steps, std::span<const int64_t> trials, uint64_t seed) {
  std::vector<Random> streams;
  std::vector<Segment> segments;
  for (int64_t trial : trials) {
    streams.emplace_back(seed, Random::Stream::Simulation, trial);
    segments.push_back({trial, 0, std::ssize(steps)});
  }
  DrawnTrials drawn = drawTrials(model, steps, design.of(segments), streams);

  const int64_t entries = std::ssize(steps) * model.channels;
  std::vector<double> rates(drawn.signal.size());
  parallelFor(std::ssize(trials), [&](int64_t row) {
    for (int64_t i = row * entries; i < (row + 1) * entries; ++i) {
      rates[i] = model.likelihood.rate(drawn.signal[i], 0).estimate;
      drawn.data[i] = model.likelihood.observe(i % model.channels, drawn.signal[i], drawn.data[i],
                                               streams[row]);
    }
  });
  if (!allFinite(drawn.data) || !allFinite(rates))
    fail(Status::Numerical,
         "a trial drawn from {} overflows on the data's scale; look for extreme parameters",
         model.name);

  for (int64_t row = 0; row < std::ssize(trials); ++row)
    for (auto [name, values] :
         {std::pair{"data", &drawn.data}, {"signal", &drawn.signal}, {"rate", &rates}})
      writer.writeSlice(name, trials[row], std::span(*values).subspan(row * entries, entries));
}

} // namespace

void writeSimulation(const FittedModel &model, const Recording &blank, uint64_t seed,
                     const std::string &path) {
  const Shape shape{blank.trials, blank.bins, model.channels};
  requireDisk(3 * byteCount(shape, sizeof(double)), path, "lower --trials or --bins");
  Hdf5Writer writer(path);
  stampOutput(writer, model.program);
  writeAxes(writer, blank);
  for (const char *name : {"data", "signal", "rate"})
    writer.create(name, shape);

  noteRandomFeatures(model);
  const size_t batch = trialsPerDraw(blank.bins, model.channels);
  Design design = blank.design;
  if (model.program.settings().hasConditions)
    design.assignment = drawConditions(writer, model, blank, seed);
  for (const auto &[kind, trials] : groupAlike(blank))
    for (size_t first = 0; first < trials.size(); first += batch)
      writeTrials(writer, model, design, kind.first,
                  std::span(trials).subspan(first, std::min(batch, trials.size() - first)), seed);
  writer.commit();
}

} // namespace cassmc::runtime
