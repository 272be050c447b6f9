#include "runtime/fitting/predict/Simulate.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/predict/PredictionFile.h"
#include "runtime/fitting/predict/Simulator.h"
#include "runtime/recording/fit/FitFile.h"

#include <map>

namespace cassmc::runtime {
namespace {

std::map<std::vector<double>, std::vector<int64_t>> trialsBySteps(const Recording &blank) {
  std::map<std::vector<double>, std::vector<int64_t>> groups;
  std::vector<double> steps(blank.bins, blank.binWidth);
  for (int64_t trial = 0; trial < blank.trials; ++trial) {
    for (int64_t bin = 1; bin < blank.bins; ++bin)
      steps[bin] = blank.elapsed(trial, bin - 1, bin);
    groups[steps].push_back(trial);
  }
  return groups;
}

void writeTrials(Hdf5Writer &writer, const FittedModel &model, std::span<const double> steps,
                 std::span<const int64_t> trials, uint64_t seed) {
  std::vector<Random> streams;
  for (int64_t trial : trials)
    streams.emplace_back(seed, Random::Stream::Simulation, trial);
  DrawnTrials drawn = drawTrials(model, steps, streams);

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
  for (const auto &[steps, trials] : trialsBySteps(blank))
    for (size_t first = 0; first < trials.size(); first += batch)
      writeTrials(writer, model, steps,
                  std::span(trials).subspan(first, std::min(batch, trials.size() - first)), seed);
  writer.commit();
}

} // namespace cassmc::runtime
