#include "runtime/engine/calls/Objective.h"

#include <algorithm>

namespace cassmc::runtime {

Objective::Objective(Device &device, DeviceData &data, const DeviceParameters &parameters,
                     VectorSpace &vectors)
    : device(device), data(data), parameters(parameters), vectors(vectors),
      places(data.plan().windows.back().source + 1), partLoss(device, sizeof(double)),
      partGradient(vectors.zeros()), penalty(data.model().find("penalty")),
      penaltySizes(modelSizes(parameters.layout().channels, parameters.layout().trendBins)) {
  if (penalty)
    penaltyWorkspace =
        Buffer(device, static_cast<int64_t>(device.workspaceBytes(*penalty, penaltySizes)));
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
  return batch;
}

Batch Objective::selectRange(int64_t first, int64_t last) const {
  std::vector<int64_t> segments(last - first);
  std::iota(segments.begin(), segments.end(), first);
  return select(segments);
}

Sites &Objective::sitesOf(const Batch::Part &part) {
  const cassmc_entry &entry = data.plan().groups[part.group].entry(data.model(), Job::Loss);
  const Sizes sizes = data.sizesOf(part.group, std::ssize(part.rows));
  return sitesOfParts.try_emplace({part.group, part.rows}, device, entry, sizes).first->second;
}

void Objective::transferSites(StateTransfer &state, const Batch &batch) {
  for (const Batch::Part &part : batch.parts)
    sitesOf(part).transfer(state);
}

double Objective::evaluate(const Batch::Part &part, Job job, Region values) {
  if (!data.model().settings().poisson)
    return part.sign * run(part, job, values, nullptr);
  const PlannedGroup &group = data.plan().groups[part.group];
  const int64_t trials = std::ssize(part.rows);
  Sites &sites = sitesOf(part);
  double factorials = 0;
  for (int64_t row : part.rows)
    factorials += data.logFactorials(group.members[row]);
  // No counts have a probability above 1, so a loss that says so is rounding error.
  auto step = [&](bool last) {
    const double loss = run(part, last ? job : Job::Loss, values, &sites);
    return loss + factorials < -1e-6 * factorials ? NAN : loss;
  };
  return sites.settle(step, tolerance * static_cast<double>(trials * group.sampling.entries)) +
         factorials;
}

double Objective::run(const Batch::Part &part, Job job, Region values, const Sites *sites) {
  Call call = data.prepare(job, part.group, part.rows);
  if (sites)
    sites->bindStep(call);
  const bool startsTrial = data.plan().groups[part.group].sampling.startsTrial;
  parameters.bind(call.bind("loss", partLoss), values, startsTrial);
  if (job == Job::Gradient)
    parameters.runForGradient(call, partGradient, startsTrial);
  else
    call.run();
  return readLoss();
}

double Objective::evaluatePenalty(Region values) {
  Call call(device, *penalty, penaltySizes, penaltyWorkspace);
  parameters.bind(call.bind("loss", partLoss), values);
  parameters.runForGradient(call, partGradient);
  return readLoss();
}

double Objective::readLoss() {
  double sum = 0;
  device.download(&sum, partLoss);
  return ranks::fromFirst(sum);
}

double Objective::loss(const Batch &batch, Region values) {
  double sum = 0;
  for (const Batch::Part &part : batch.parts)
    sum += evaluate(part, Job::Loss, values);
  if (penalty && batch.penaltyShare > 0)
    sum += batch.penaltyShare * evaluatePenalty(values);
  return sum / batch.entries;
}

double Objective::lossAndGradient(const Batch &batch, Region values, Buffer &gradient) {
  double sum = 0;
  vectors.clear(gradient);
  for (const Batch::Part &part : batch.parts) {
    sum += evaluate(part, Job::Gradient, values);
    vectors.combine(gradient, 1, gradient, part.sign / batch.entries, partGradient);
  }
  if (penalty && batch.penaltyShare > 0) {
    sum += batch.penaltyShare * evaluatePenalty(values);
    vectors.combine(gradient, 1, gradient, batch.penaltyShare / batch.entries, partGradient);
  }
  return sum / batch.entries;
}

} // namespace cassmc::runtime
