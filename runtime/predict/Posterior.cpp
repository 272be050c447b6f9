#include "runtime/predict/Posterior.h"

#include "runtime/infer/DeviceData.h"
#include "runtime/predict/HostCall.h"
#include "runtime/support/Error.h"

#include <algorithm>

namespace cassmc::runtime {

Plan planInference(const FittedModel &model, const Recording &recording,
                   std::vector<Segment> segments, Job job) {
  return makePlan(model.device, model.program, recording, std::move(segments), {.jobs = {job}});
}

void inferPosteriors(const FittedModel &model, const Recording &recording, Plan planned,
                     const std::function<void(const Posterior &)> &consume) {
  Device &device = model.device;
  DeviceData data(device, model.program, recording, std::move(planned));
  const Plan &plan = data.plan();
  Buffer means(device, plan.meanBytes), variances(device, plan.varianceBytes);
  for (int64_t index = 0; index < std::ssize(plan.groups); ++index) {
    const PlannedGroup &group = plan.groups[index];
    const cassmc_entry &entry = group.entry(model.program, plan.anyJob);
    const int64_t members = std::ssize(group.members);
    const int64_t entries = group.sampling.bins() * model.channels;
    const int64_t meanElement = argumentOf(entry, "mean").element;
    const int64_t varianceElement = argumentOf(entry, "variance").element;
    const int64_t trialBytes = entries * elementBytes(meanElement);
    const Region sharedVariance = variances.slice(0, entries * elementBytes(varianceElement));

    for (int64_t first = 0; first < members; first += group.trialsPerCall) {
      std::vector<int64_t> rows(std::min(group.trialsPerCall, members - first));
      std::iota(rows.begin(), rows.end(), first);
      Call call = data.prepare(plan.anyJob, index, rows);
      model.parameters.bind(call, model.parameters.initial());
      call.bind("mean", means.slice(0, std::ssize(rows) * trialBytes))
          .bind("variance", sharedVariance)
          .run();

      const std::vector<double> variance =
          withoutNegatives(fetch(device, sharedVariance, varianceElement));
      const bool varianceIsFinite = allFinite(variance);
      for (int64_t row : rows) {
        const Segment &segment = plan.segments[group.members[row]];
        const std::vector<double> mean =
            fetch(device, means.slice((row - first) * trialBytes, trialBytes), meanElement);
        if (!varianceIsFinite || !allFinite(mean))
          failOnBreakdown(fmt::format("the estimate of trial {}", segment.trial), recording.name,
                          model.name);
        consume({segment, mean, variance});
      }
    }
  }
}

std::vector<double> withoutNegatives(std::vector<double> variances) {
  std::ranges::replace_if(variances, [](double value) { return value < 0; }, 0.0);
  return variances;
}

void failOnBreakdown(std::string_view result, std::string_view data, std::string_view fit) {
  fail(Status::Numerical,
       "{} is not finite for {} with {}; check that the data has the units it was fitted in and no "
       "extreme values, or compile the model with --precision f64",
       result, data, fit);
}

} // namespace cassmc::runtime
