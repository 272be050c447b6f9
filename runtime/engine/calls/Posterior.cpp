#include "runtime/engine/calls/Posterior.h"

#include "runtime/base/Error.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/calls/Drive.h"
#include "runtime/engine/calls/HostCall.h"

#include <algorithm>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// An output of a filter or smoother: a mean [trials, bins, width], or a variance, which lacks
/// the first axis if the trials share it.
class Moment {
public:
  Moment(Device &device, const cassmc_array &array, const Trials &trials, Call &call)
      : device(device), array(array), narrowing(trials.narrowing), sizes(trials.sizes),
        buffer(device, static_cast<int64_t>(bytesOf(array, sizes))) {
    call.bind(array.name, buffer);
  }

  std::string_view name() const { return array.name; }

  /// Of some bins of one of the call's trials, until the next are asked for. Nothing if it is not
  /// finite.
  std::optional<std::span<const double>> read(int64_t row, int64_t first, int64_t bins) {
    const std::pair place(first + (isShared() ? 0 : row * sizes[CASSMC_BINS]), bins);
    if (place == std::exchange(lastRead, place))
      return values;
    const int64_t binBytes = shapeOf(array, sizes).back() * elementBytes(array.element);
    values = fetch(device, buffer.slice(place.first * binBytes, bins * binBytes), array.element);
    if (array.extents[array.rank - 1] == -1 - CASSMC_CHANNELS)
      values = ranks::gather(std::move(values), sizes[CASSMC_ALL_CHANNELS], bins);
    if (!allFinite(values))
      return std::nullopt;
    if (name().ends_with("variance"))
      values = withoutNegatives(std::move(values));
    // A factor that reaches no channel keeps its prior.
    if (narrowing && name().starts_with("factors/"))
      values = narrowing->widened(values, name().ends_with("variance") ? 1 : 0);
    return values;
  }

private:
  bool isShared() const { return array.extents[0] != -1 - CASSMC_TRIALS; }

  Device &device;
  const cassmc_array &array;
  const Narrowing *narrowing;
  Sizes sizes;
  Buffer buffer;
  std::pair<int64_t, int64_t> lastRead;
  std::vector<double> values;
};

/// Of a piece of the window in a call's `row`. Nothing if it is not finite.
std::optional<Posterior> readPosterior(std::span<Moment> moments, int64_t row, const Window &window,
                                       const Segment &piece) {
  Posterior posterior{piece, {}, {}, {}};
  for (Moment &moment : moments) {
    const std::optional<std::span<const double>> values =
        moment.read(row, piece.first - window.run.first, piece.bins);
    if (!values)
      return std::nullopt;
    if (moment.name() == "mean")
      posterior.mean = *values;
    else if (moment.name() == "variance")
      posterior.variance = *values;
    else
      posterior.states[moment.name()] = *values;
  }
  return posterior;
}

} // namespace

Plan planInference(const BoundModel &model, const Recording &recording,
                   std::span<const Segment> segments, Job job,
                   std::shared_ptr<const Assignment> assignment) {
  if (!assignment)
    assignment = assignmentFor(model, recording, segments);
  // The plan counts the signal's moments, and not those of states and factors.
  const Settings &settings = model.program.settings();
  double stateBytes = 0;
  const int64_t longest = longestOf(segments);
  for (const ComponentSettings &component : settings.components) {
    const Slot *loadings = model.parameters.layout().find(component.name, CASSMC_START_LOADINGS);
    const int64_t width = component.kind == ComponentSettings::Kind::Explicit ? component.states
                          : loadings ? loadings->shape.back()
                                     : settings.actionCount;
    stateBytes += byteCount({settings.logRates ? 2 : 1, std::ssize(segments) + 1, longest, width},
                            sizeof(double));
  }
  Demand demand{.jobs = {job}, .reservedBytes = stateBytes, .assignment = std::move(assignment)};
  if (model.program.settings().logRates && job != Job::Step)
    demand.jobs.push_back(Job::Step);
  if (forgets(model.program.settings(), model.parameters.layout()))
    demand.memory = memoryOf(model.values, model.parameters.layout());
  if (runsInPatches(model.program, job))
    demand.places = scaledPositions(model.values, model.parameters.layout());
  return makePlan(model.device, model.program, recording, segments, demand);
}

void forEachCall(const BoundModel &model, const Recording &recording, Plan planned,
                 double tolerance, const std::function<void(const Trials &)> &visit) {
  DeviceData data(model.device, model.program, recording, std::move(planned));
  const Plan &plan = data.plan();
  const std::unique_ptr<Narrowing> narrowing =
      plan.anyJob == Job::Smoother ? Narrowing::of(model) : nullptr;
  const DeviceParameters &parameters = narrowing ? narrowing->parameters() : model.parameters;
  for (int64_t index = 0; index < std::ssize(plan.groups); ++index) {
    const PlannedGroup &group = plan.groups[index];
    auto entryOf = [&](Job job) -> const cassmc_entry & {
      const cassmc_entry &entry = group.entry(model.program, job);
      return narrowing ? narrowing->entryFor(entry) : entry;
    };
    const int64_t members = std::ssize(group.members);
    for (int64_t first = 0; first < members; first += group.trialsPerCall) {
      std::vector<int64_t> rows(std::min(group.trialsPerCall, members - first));
      std::iota(rows.begin(), rows.end(), first);
      auto prepare = [&](const cassmc_entry &entry) {
        Call call = data.prepare(entry, index, rows);
        parameters.bind(call, parameters.initial(), group.sampling.startsTrial);
        return call;
      };
      std::optional<Sites> sites;
      auto prepareWithSites = [&](const cassmc_entry &entry) {
        Call call = prepare(entry);
        if (sites)
          sites->bind(call);
        return call;
      };
      Trials trials{{},
                    entryOf(plan.anyJob),
                    narrowing.get(),
                    data.sizesOf(index, std::ssize(rows)),
                    [&] { return prepareWithSites(entryOf(plan.anyJob)); },
                    nullptr,
                    prepareWithSites};
      for (int64_t row : rows)
        trials.windows.push_back(plan.windows[group.members[row]]);

      if (group.pattern == Pattern::Sites) {
        trials.sites = &sites.emplace(model.device, entryOf(Job::Step), trials.sizes);
        const double entries =
            byteCount({std::ssize(rows), group.sampling.bins(), model.channels}, 1);
        if (std::isnan(
                sites->settle([&] { return prepare(entryOf(Job::Step)); }, tolerance * entries)
                    .loss))
          failOnBreakdown("the loss", recording.name, model.name);
      }
      visit(trials);
    }
  }
}

/// Without `shares`, the mean takes each component once.
static void infer(const BoundModel &model, const Recording &recording, Plan plan,
                  const std::function<void(const Posterior &)> &consume, double tolerance,
                  const Buffer *shares) {
  forEachCall(model, recording, std::move(plan), tolerance, [&](const Trials &trials) {
    Call call = trials.prepare();
    if (shares)
      call.bind("shares", *shares);
    std::vector<Moment> moments;
    for (const cassmc_array &output : argumentsOf(trials.entry).subspan(trials.entry.input_count))
      moments.emplace_back(model.device, output, trials, call);
    call.run();
    for (int64_t row = 0; row < std::ssize(trials.windows); ++row) {
      const Window &window = trials.windows[row];
      for (const Segment &piece :
           cutIntoPieces({&window.kept, 1}, entriesPerPiece / model.channels + 1)) {
        const std::optional<Posterior> posterior = readPosterior(moments, row, window, piece);
        if (!posterior)
          failOnBreakdown(fmt::format("the estimate of trial {}", piece.trial), recording.name,
                          model.name);
        consume(*posterior);
      }
    }
  });
}

void inferPosteriors(const BoundModel &model, const Recording &recording, Plan plan,
                     const std::function<void(const Posterior &)> &consume, double tolerance) {
  infer(model, recording, std::move(plan), consume, tolerance, nullptr);
}

void inferComponent(const BoundModel &model, const Recording &recording, Plan plan,
                    size_t component,
                    const std::function<void(const Segment &, std::span<const double>)> &consume) {
  std::vector<double> alone(model.program.settings().components.size()), part;
  alone.at(component) = 1;
  const Buffer shares = store(model.device, alone);
  const auto baseline = model.values.find("observations/mean");
  auto withoutBaseline = [&](const Posterior &posterior) {
    part = withoutDrive(model, recording.design, posterior.segment, posterior.mean);
    for (size_t at = 0; baseline != model.values.end() && at < part.size(); ++at)
      part[at] -= baseline->second.values[at % model.channels];
    consume(posterior.segment, part);
  };
  infer(model, recording, std::move(plan), withoutBaseline, inferenceTolerance,
        alone.size() > 1 ? &shares : nullptr);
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
