#include "runtime/engine/calls/Objective.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

Objective::Objective(Device &device, DeviceData &data, const DeviceParameters &parameters,
                     VectorSpace &vectors)
    : device(device), data(data), parameters(parameters), vectors(vectors),
      places(data.plan().windows.back().source + 1), partLoss(device, sizeof(double)),
      partGradient(vectors.zeros()), penalty(data.model().find("penalty")),
      strain(data.model().find("strain")),
      smallSizes(parameters.layout().sizes(parameters.layout().trendBins)),
      priors(Priors::of(parameters.layout(), vectors)) {
  double bytes = 0;
  for (const cassmc_entry *entry : {penalty, strain})
    bytes = std::max(bytes, entry ? device.workspaceBytes(*entry, smallSizes) : 0);
  smallWorkspace = Buffer(device, static_cast<int64_t>(bytes));
  if (penalty && hasArgument(*penalty, "steps"))
    evenSteps = store(device, std::vector(parameters.layout().trendBins, data.source().binWidth));
  const std::vector<PlannedGroup> &groups = data.plan().groups;
  for (int64_t group = 0; group < std::ssize(groups); ++group)
    for (int64_t row = 0; row < std::ssize(groups[group].members); ++row) {
      const Window &window = data.plan().windows[groups[group].members[row]];
      places[window.source].emplace_back(group, window.sign, row);
    }
}

Batch Objective::select(std::span<const int64_t> segments) const {
  std::vector<Place> chosen;
  for (int64_t segment : segments)
    std::ranges::copy(places[segment], std::back_inserter(chosen));
  std::ranges::sort(chosen);

  Batch batch;
  for (auto [group, sign, row] : chosen) {
    const PlannedGroup &planned = data.plan().groups[group];
    if (batch.parts.empty() || batch.parts.back().group != group ||
        batch.parts.back().sign != sign ||
        std::ssize(batch.parts.back().rows) == planned.trialsPerCall)
      batch.parts.push_back({group, {}, sign});
    batch.parts.back().rows.push_back(row);
    batch.entries += sign * static_cast<double>(planned.sampling.entries);
  }
  if (const Recording &recording = data.source();
      data.model().settings().logRates && !chosen.empty()) {
    std::vector<Segment> runs;
    runs.reserve(chosen.size());
    for (auto [group, sign, row] : chosen)
      runs.push_back(data.plan().windows[data.plan().groups[group].members[row]].run);
    const Tally tally = tallyCounts(recording, runs);
    batch.entries = tally.entries;
    batch.normalizer =
        std::make_shared<Normalizer>(device, data.model(), tally, parameters.layout());
  }
  return batch;
}

Batch Objective::selectRange(int64_t first, int64_t last) const {
  std::vector<int64_t> segments(last - first);
  std::iota(segments.begin(), segments.end(), first);
  return select(segments);
}

Sites &Objective::sitesOf(const Batch::Part &part) {
  const cassmc_entry &entry = data.plan().groups[part.group].entry(data.model(), Job::Step);
  const Sizes sizes = data.sizesOf(part.group, std::ssize(part.rows));
  return sitesOfParts.try_emplace({part.group, part.rows}, device, entry, sizes).first->second;
}

void Objective::transferSites(StateTransfer &state, const Batch &batch) {
  for (const Batch::Part &part : batch.parts)
    sitesOf(part).transfer(state);
}

bool Objective::needsPrecision(Region values) {
  // A few roundings to single precision, each of which a whole channel shares.
  constexpr double errorForEachStrain = 2.5e-7, leastTolerance = 1e-5;
  if (!strain)
    return false;
  Call call(device, *strain, smallSizes, smallWorkspace);
  parameters.bind(data.bindMoments(call).bind("strain", partLoss), values);
  call.run();
  return errorForEachStrain * readLoss() >
         std::max(data.model().settings().training.tolerance, leastTolerance);
}

Call Objective::prepare(const Batch::Part &part, Job job, Region values, bool precisely) {
  const cassmc_entry &usual = data.plan().groups[part.group].entry(data.model(), job);
  const cassmc_entry *twin =
      precisely ? data.model().find(std::string("precise.") + usual.name) : nullptr;
  Call call = data.prepare(twin ? *twin : usual, part.group, part.rows);
  parameters.bind(call, values, data.plan().groups[part.group].sampling.startsTrial);
  return call;
}

double Objective::evaluate(const Batch::Part &part, Job job, Region values, bool precisely) {
  const PlannedGroup &group = data.plan().groups[part.group];
  Sites *sites = group.pattern == Pattern::Sites ? &sitesOf(part) : nullptr;
  const double entries =
      byteCount({std::ssize(part.rows), group.sampling.bins(), group.channelsOf(data.source())}, 1);
  if (sites &&
      std::isnan(
          sites->settle([&] { return prepare(part, Job::Step, values); }, tolerance * entries)
              .loss))
    return NAN;
  Call call = prepare(part, job, values, precisely);
  if (sites)
    sites->bind(call);
  call.bind("loss", partLoss);
  if (job == Job::Gradient && group.sampling.session)
    vectors.clear(partGradient);
  if (job == Job::Gradient)
    parameters.runForGradient(call, partGradient, group.sampling.startsTrial);
  else
    call.run();
  return readLoss();
}

double Objective::evaluatePenalty(Region values) {
  Call call(device, *penalty, smallSizes, smallWorkspace);
  parameters.bind(call.bind("loss", partLoss), values);
  if (hasArgument(*penalty, "steps"))
    call.bind("steps", evenSteps);
  parameters.runForGradient(call, partGradient);
  return readLoss();
}

double Objective::readLoss() {
  double sum = 0;
  device.download(&sum, partLoss);
  return ranks::fromFirst(sum);
}

double Objective::sumTerms(const Batch &batch, Job job, Region values,
                           const std::function<void(double)> &onGradient) {
  double sum = 0;
  auto add = [&](double weight, double term) {
    sum += weight * term;
    onGradient(weight / batch.entries);
  };
  const bool precisely = needsPrecision(values);
  for (const Batch::Part &part : batch.parts)
    add(part.sign, evaluate(part, job, values, precisely));
  if (batch.normalizer) {
    const double constant = batch.normalizer->at(parameters, values, partGradient);
    add(1, constant);
    // No counts have a probability above 1, so a loss that says so is rounding error.
    if (sum < -1e-6 * std::abs(constant))
      return NAN;
  }
  if (penalty && batch.penaltyShare > 0)
    add(batch.penaltyShare, evaluatePenalty(values));
  if (priors && batch.penaltyShare > 0)
    add(batch.penaltyShare, priors->penalty(values, partGradient));
  return sum / batch.entries;
}

double Objective::loss(const Batch &batch, Region values) {
  return sumTerms(batch, Job::Loss, values, [](double) {});
}

double Objective::lossAndGradient(const Batch &batch, Region values, Buffer &gradient) {
  vectors.clear(gradient);
  return sumTerms(batch, Job::Gradient, values, [&](double weight) {
    vectors.combine(gradient, 1, gradient, weight, partGradient);
  });
}

} // namespace cassmc::runtime
