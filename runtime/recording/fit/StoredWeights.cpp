#include "runtime/recording/fit/StoredWeights.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// Where an input's numbers lie in both forms.
class WeightMap {
public:
  WeightMap(const Codings &codings, const InputCoding &coding, const ParameterLayout &layout)
      : coding(coding), weights(layout.at(coding.input.owner, CASSMC_START_REGRESSION).name),
        precisions(layout.at(coding.input.owner, CASSMC_START_REGRESSION_PRIOR).name),
        basis(lagBasis(coding.input)), first(placeOf(codings, coding).first) {
    if (const Slot *slot = layout.find(coding.input.owner, CASSMC_START_MEAN))
      mean = slot->name;
  }

  /// Calls visit(working entry, stored entry, column, target, the basis's value) for each term
  /// between a working array of this shape and the stored weights.
  template <typename Visit>
  void forEachTerm(const Shape &working, Visit visit) const {
    const int64_t targets = working[0], columns = coding.columns(), taps = coding.input.taps();
    for (int64_t at = 0; at < std::ssize(basis.values); ++at)
      for (int64_t column = 0; basis.values[at] != 0 && column < columns; ++column)
        for (int64_t target = 0; target < targets; ++target)
          visit(target * working[1] + first + at % taps * columns + column,
                (at / taps * columns + column) * targets + target, column, target,
                basis.values[at]);
  }

  Array blank(int64_t targets) const {
    return Array::filled({coding.input.lags, coding.columns(), targets}, 0);
  }

  /// Adds `sign` times what the inputs' means contribute to the baselines.
  void shiftMeans(Parameters &values, const Array &stored, double sign) const {
    const auto found = values.find(mean);
    if (found == values.end())
      return;
    const size_t targets = stored.shape[2];
    if (found->second.values.size() == 1)
      found->second = Array::filled({stored.shape[2]}, found->second.values.front());
    for (size_t at = 0; found->second.values.size() == targets && at < stored.values.size(); ++at)
      found->second.values[at % targets] +=
          sign * stored.values[at] * coding.means[at / targets % coding.means.size()];
  }

  const InputCoding &coding;
  std::string weights, precisions, mean;
  Array basis;
  int64_t first;
};

/// Leaves out the idle component and the joint arrays.
void dropWorkingArrays(Parameters &values, const ParameterLayout &layout,
                       const Settings &settings) {
  for (const Slot &slot : layout.slots)
    if (isWorkingArray(slot, settings))
      values.erase(slot.name);
}

/// The number of channels or factors, once the stored weights are known to suit the model.
int64_t checkStored(const Parameters &stored, InputCoding &coding, const ParameterLayout &layout,
                    const std::string &path) {
  const InputSettings &input = coding.input;
  const std::string name = input.name + "/weights";
  const auto found = stored.find(name);
  if (found == stored.end())
    fail(Status::Data, "{} lacks /parameters/{}; use a fit of this model, with all its inputs",
         path, name);
  const auto &[shape, values] = found->second;
  const Slot &slot = layout.at(input.owner, CASSMC_START_REGRESSION);
  if (shape.size() != 3 || values.empty() || shape[0] != input.lags ||
      (coding.columns() > 0 && shape[1] != coding.columns()) ||
      (!slot.perChannel() && shape[2] != slot.shape[0]) ||
      !std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    fail(Status::Data,
         "{}: /parameters/{} has shape {}, but must be finite, and {} x its columns x the {}", path,
         name, describeShape(shape), counted(input.lags, "lag"),
         slot.perChannel() ? "channels" : counted(slot.shape[0], "factor"));
  coding.means.resize(shape[1], 0);
  coding.scales.resize(shape[1], 1);
  return shape[2];
}

void addPrecisions(Array &precisions, const Array &deviations, const WeightMap &map,
                   const std::string &path) {
  const InputCoding &coding = map.coding;
  const Shape shape{coding.columns(), precisions.shape[0]};
  if ((deviations.shape != shape && deviations.rank() > 0) ||
      !std::ranges::all_of(deviations.values, [](double value) { return value > 0; }))
    fail(Status::Data,
         "{}: /parameters/{}/prior_sd must be positive, and one number or of shape {}; leave it "
         "out for a flat prior",
         path, coding.input.name, describeShape(shape));
  map.forEachTerm(
      precisions.shape, [&](int64_t working, int64_t, int64_t column, int64_t target, double) {
        const double scale = coding.scales[column] > 0 ? coding.scales[column] : 1;
        precisions.values[working] = std::pow(
            scale * deviations.values[(column * shape[1] + target) % deviations.values.size()], -2);
      });
}

} // namespace

bool isWorkingArray(const Slot &slot, const Settings &settings) {
  return slot.start == CASSMC_START_REGRESSION || slot.start == CASSMC_START_REGRESSION_PRIOR ||
         (settings.components.front().isIdle && slot.owner == settings.components.front().name);
}

Parameters storedForm(Parameters values, const Codings &codings, const Program &program) {
  const ParameterLayout layout(program, 1);
  for (const InputCoding &coding : codings) {
    const WeightMap map(codings, coding, layout);
    const Array &joint = values.at(map.weights);
    const auto precisions = values.find(map.precisions);
    Array weights = map.blank(joint.shape[0]),
          deviations = Array::filled({coding.columns(), joint.shape[0]}, HUGE_VAL);
    map.forEachTerm(joint.shape, [&](int64_t working, int64_t stored, int64_t column,
                                     int64_t target, double basis) {
      const double scale = coding.scales[column];
      weights.values[stored] += scale > 0 ? basis * joint.values[working] / scale : 0;
      if (precisions != values.end())
        deviations.values[column * joint.shape[0] + target] =
            1 / std::sqrt(precisions->second.values[working]) / (scale > 0 ? scale : 1);
    });
    map.shiftMeans(values, weights, -1);
    values[coding.input.name + "/weights"] = std::move(weights);
    values[coding.input.name + "/prior_sd"] = std::move(deviations);
  }
  dropWorkingArrays(values, layout, program.settings());
  return values;
}

Parameters workingForm(Parameters stored, Codings &codings, const Program &program,
                       const std::string &path) {
  const ParameterLayout layout(program, 1);
  std::map<std::string, int64_t> targets;
  int64_t widths[2] = {};
  for (InputCoding &coding : codings) {
    const int64_t own = checkStored(stored, coding, layout, path);
    if (targets.try_emplace(coding.input.owner, own).first->second != own)
      fail(Status::Data,
           "{}: /parameters/{}/weights is for {}, and an earlier input's for {}; use a fit of one "
           "recording",
           path, coding.input.name, counted(own, "channel"), targets.at(coding.input.owner));
    widths[coding.input.drivesChannels()] += coding.regressors();
  }
  for (const InputCoding &coding : codings) {
    const WeightMap map(codings, coding, layout);
    const Array zeros =
        Array::filled({targets.at(coding.input.owner), widths[coding.input.drivesChannels()]}, 0);
    const Array weights = std::move(stored.extract(coding.input.name + "/weights").mapped());
    Array &joint = stored.try_emplace(map.weights, zeros).first->second;
    Array &precisions = stored.try_emplace(map.precisions, zeros).first->second;
    if (joint.shape != zeros.shape || precisions.shape != zeros.shape)
      fail(Status::Data,
           "{} has /parameters/{}, which a fit holds only as each input's weights; delete it", path,
           map.weights);
    map.forEachTerm(joint.shape,
                    [&](int64_t working, int64_t at, int64_t column, int64_t, double basis) {
                      joint.values[working] += basis * weights.values[at] * coding.scales[column];
                    });
    if (const auto deviations = stored.extract(coding.input.name + "/prior_sd"))
      addPrecisions(precisions, deviations.mapped(), map, path);
    map.shiftMeans(stored, weights, 1);
  }
  if (const ComponentSettings &first = program.settings().components.front(); first.isIdle)
    for (const Slot &slot : ParameterLayout(program, targets.at("observations")).slots)
      if (slot.owner == first.name)
        stored[slot.name] =
            Array::filled(slot.shape, slot.stated.empty() ? 0 : slot.stated.front());
  return stored;
}

Parameters storedGradient(Parameters gradient, const Codings &codings, const Program &program) {
  const ParameterLayout layout(program, 1);
  for (const InputCoding &coding : codings) {
    const WeightMap map(codings, coding, layout);
    const Array &joint = gradient.at(map.weights);
    Array slopes = map.blank(joint.shape[0]);
    map.forEachTerm(
        joint.shape, [&](int64_t working, int64_t stored, int64_t column, int64_t, double basis) {
          slopes.values[stored] += basis * joint.values[working] * coding.scales[column];
        });
    for (int64_t at = 0, targets = joint.shape[0];
         !map.mean.empty() && at < std::ssize(slopes.values); ++at)
      slopes.values[at] += gradient.at(map.mean).values[at % targets] *
                           coding.means[at / targets % coding.columns()];
    gradient[coding.input.name + "/weights"] = std::move(slopes);
  }
  dropWorkingArrays(gradient, layout, program.settings());
  return gradient;
}

} // namespace cassmc::runtime
