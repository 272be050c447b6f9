#include "runtime/fitting/errors/StandardErrors.h"

#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/engine/program/Knowledge.h"
#include "runtime/fitting/errors/Curvature.h"
#include "runtime/fitting/optimize/ModelProblem.h"
#include "runtime/fitting/optimize/Train.h"
#include "runtime/fitting/start/Start.h"

namespace cassmc::runtime {
namespace {

/// A size whose error is this many times itself might as well be any.
constexpr double mostRelativeError = 3;

bool getsErrors(const Slot &slot) {
  constexpr int64_t mostOfChannels = 64, mostEntries = 1024;
  return slot.unit != CASSMC_UNIT_NONE && slot.scale != CASSMC_SCALE_NONE &&
         slot.size() <= (slot.perChannel() ? mostOfChannels : mostEntries);
}

/// The same entry of a covariance across its diagonal, or else the entry itself.
int64_t twinOf(const Slot &slot, int64_t entry) {
  const int64_t size = slot.constraint == CASSMC_SEMIDEFINITE ? slot.shape[0] : 0;
  return size > 0 ? entry % size * size + entry / size : entry;
}

bool isSize(const Slot &slot, int64_t entry) {
  return slot.constraint == CASSMC_POSITIVE || slot.scale == CASSMC_SCALE_AMPLITUDE ||
         (slot.constraint == CASSMC_SEMIDEFINITE && twinOf(slot, entry) == entry);
}

class ErrorFinder {
public:
  ErrorFinder(Device &device, const Program &program, const Inputs &inputs)
      : device(device), program(program), inputs(inputs), recording(inputs.recording),
        layout(inputs.layout), trials(wholeTrials(recording)),
        scales(signalScales(program.settings(), measureChannels(recording, trials,
                                                                program.settings().zeroMean &&
                                                                    !program.settings().logRates))),
        data(device, program, recording,
             planGradients(device, program, recording, layout, inputs.parameters)),
        fitted(device, layout, inputs.parameters), vectors(device, program, layout),
        objective(device, data, fitted, vectors), all(objective.selectAll()) {}

  Parameters run(double share) && {
    findLeastLoss();
    chooseDirections();
    constexpr double exactSites = 1e-13;
    objective.setTolerance(exactSites);
    const Variances variances =
        invertAlong(std::bind_front(&ErrorFinder::hessianTimes, this), directions, others);
    if (!variances.settled)
      warn("the standard errors may be too small, as the other parameters were too many to allow "
           "for in full; fix some of them");
    for (size_t at = 0; at < named.size(); ++at) {
      const auto [slot, entry] = named[at];
      double error = std::abs(units[slot->offset + entry]) *
                     std::sqrt(variances.values[static_cast<int64_t>(at)] / share);
      const double size = std::min(std::abs(best.at(slot->name).values[entry]),
                                   std::abs(inputs.parameters.at(slot->name).values[entry]));
      if (isSize(*slot, entry) && error > mostRelativeError * size)
        error = HUGE_VAL;
      std::vector<double> &own = errors.at(slot->name).values;
      own[entry] = own[twinOf(*slot, entry)] = error;
    }
    warnOfFindings();
    return std::move(errors);
  }

private:
  Coordinates coordinatesAt(const Parameters &values) const {
    return chooseCoordinates(values, centre, layout, program.settings(), scales, longestOf(trials),
                             recording.binWidth);
  }

  /// Training stops near the least loss. Only there does a direction that changes nothing show no
  /// curvature, so a copy of the parameters goes the rest of the way.
  void findLeastLoss() {
    constexpr int mostSteps = 200, patience = 5;
    constexpr double firstStep = 0.01, leastGain = 1e-6;
    centre = fitted.initialOnHost();
    const Coordinates coordinates = coordinatesAt(inputs.parameters);
    const int64_t count = std::ssize(trials);
    ModelProblem problem(device, program, layout, objective, vectors, coordinates,
                         {count, 0, count, 0});
    const std::unique_ptr<Optimizer> optimizer =
        makeLbfgs(problem, vectors, coordinates.compliance);
    double loss = optimizer->restart(vectors.zeros(), firstStep);
    for (int step = 0, calm = 0; step < mostSteps && calm < patience; ++step) {
      const std::optional<double> next = optimizer->runEpoch();
      calm = !next                                                            ? patience
             : (std::exchange(loss, *next) - *next) * all.entries < leastGain ? calm + 1
                                                                              : 0;
    }
    const Region values = problem.values(optimizer->point());
    centre = vectors.read(values);
    best = fitted.readValues(values);
  }

  bool isOutsideItsAreas(const Slot &slot, int64_t entry) const {
    const Slot *areas = layout.find(CASSMC_START_AREAS);
    if (!areas || !slot.perChannel())
      return false;
    const double area =
        inputs.parameters.at(areas->name).values[entry / (slot.size() / layout.channels)];
    return std::ranges::any_of(program.settings().components, [&](const ComponentSettings &one) {
      return one.name == slot.owner && !one.reaches(area);
    });
  }

  /// A change of an entry over which the loss is still close to a parabola.
  double unitOf(const Slot &slot, int64_t entry, const Coordinates &coordinates) const {
    const std::vector<double> &values = best.at(slot.name).values;
    if (!slot.moves(entry) || isOutsideItsAreas(slot, entry))
      return 0;
    if (slot.constraint == CASSMC_SEMIDEFINITE) {
      const int64_t size = slot.shape[0];
      return std::sqrt(values[entry / size * (size + 1)] * values[entry % size * (size + 1)]);
    }
    double unit = coordinates.unit[slot.offset + entry];
    if (const Slot *coherence = layout.find(slot.owner, CASSMC_START_TIMESCALE);
        coherence && slot.start == CASSMC_START_PERIOD)
      unit /= std::max(1.0, std::min(best.at(coherence->name).values[entry],
                                     static_cast<double>(longestOf(trials)) * recording.binWidth) /
                                values[entry]);
    return unit;
  }

  void chooseDirections() {
    constexpr double leastOfAnyEntry = 1e-6;
    const Coordinates coordinates = coordinatesAt(best);
    units = reaches = others = Eigen::VectorXd::Zero(layout.length);
    for (const Slot &slot : layout.slots) {
      const bool isNamed = getsErrors(slot);
      if (isNamed)
        errors[slot.name] = Array::filled(slot.shape, 0);
      for (int64_t entry = 0; slot.isReal && entry < slot.size(); ++entry) {
        const int64_t at = slot.offset + entry, twin = twinOf(slot, entry);
        const bool isAtBound = boundReached(best, slot, entry).has_value();
        units[at] = isAtBound ? 0 : unitOf(slot, entry, coordinates);
        reaches[at] = isNamed ? 1 : std::sqrt(coordinates.compliance[at]);
        others[at] = !isNamed && units[at] != 0 && reaches[at] > 0;
        if (!isNamed || (units[at] == 0 && !isAtBound))
          continue;
        // Learned positions can stretch to any lengthscale.
        if (isAtBound || (slot.start == CASSMC_START_SPREAD &&
                          !layout.at(slot.owner, CASSMC_START_POSITIONS).isFixed)) {
          errors[slot.name].values[entry] = isAtBound ? NAN : HUGE_VAL;
        } else if (twin <= entry) {
          const bool isRelative =
              slot.start != CASSMC_START_PERIOD && (isSize(slot, entry) || twin != entry);
          named.emplace_back(&slot, entry);
          directions.push_back({at, slot.offset + twin,
                                isRelative ? std::pow(mostRelativeError, -2) : leastOfAnyEntry});
        }
      }
    }
  }

  /// Of the summed loss, by central differences of its gradient.
  Eigen::VectorXd hessianTimes(const Eigen::VectorXd &vector) {
    constexpr double largestMove = 2e-3;
    const Eigen::VectorXd move = vector.cwiseProduct(reaches);
    const double step = largestMove / move.cwiseAbs().maxCoeff();
    Eigen::VectorXd difference = Eigen::VectorXd::Zero(layout.length);
    Buffer gradient = vectors.zeros();
    for (const double sign : {1.0, -1.0}) {
      const Eigen::VectorXd values = Eigen::VectorXd::Map(centre.data(), layout.length) +
                                     sign * step * move.cwiseProduct(units);
      const double loss =
          objective.lossAndGradient(all, vectors.make({values.data(), centre.size()}), gradient);
      difference += (std::isfinite(loss) ? sign : NAN) *
                    Eigen::VectorXd::Map(vectors.read(gradient).data(), layout.length);
    }
    return all.entries / (2 * step) * difference.cwiseProduct(units).cwiseProduct(reaches);
  }

  void warnOfFindings() const {
    std::vector<std::string> undetermined;
    std::pair<double, std::string> furthest;
    for (const Slot &slot : layout.slots) {
      const auto found = errors.find(slot.name);
      std::vector<int64_t> open;
      for (int64_t entry = 0; found != errors.end() && entry < slot.size(); ++entry) {
        const double error = found->second.values[entry];
        const double distance = std::abs(best.at(slot.name).values[entry] -
                                         inputs.parameters.at(slot.name).values[entry]);
        if (std::isinf(error))
          open.push_back(entry);
        else if (error > 0 && distance / error > furthest.first)
          furthest = {distance / error, nameOfEntry(slot, entry)};
      }
      if (!open.empty())
        undetermined.push_back(nameOfEntries(slot, open));
    }
    if (!undetermined.empty())
      warn("the data do not determine {}: other values fit as well, alone or with other parameters "
           "changed to match; fix one, give it a prior, or simplify the model",
           joined(undetermined, "; "));
    if (furthest.first > 1)
      warn("training stopped short of the least loss, at which the standard errors hold: {} is "
           "{:.2g} of them away; write optimizer = \"lbfgs\", validation = 0 and a lower tolerance "
           "in [training]",
           furthest.second, furthest.first);
  }

  Device &device;
  const Program &program;
  const Inputs &inputs;
  const Recording &recording;
  const ParameterLayout &layout;
  std::vector<Segment> trials;
  std::vector<ChannelScale> scales;
  DeviceData data;
  DeviceParameters fitted;
  VectorSpace vectors;
  Objective objective;
  Batch all;

  Parameters best, errors;
  std::vector<double> centre; ///< `best` as a flat vector.
  /// A coordinate of 1 moves a value by its unit times its reach, which evens out the curvatures.
  Eigen::VectorXd units, reaches, others;
  std::vector<Direction> directions;
  std::vector<std::pair<const Slot *, int64_t>> named; ///< The entry of each direction.
};

} // namespace

Parameters findStandardErrors(Device &device, const Program &program, const Inputs &inputs,
                              double share) {
  note("Finding the standard errors.");
  return ErrorFinder(device, program, inputs).run(share);
}

} // namespace cassmc::runtime
