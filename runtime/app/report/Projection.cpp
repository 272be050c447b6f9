#include "runtime/app/report/Projection.h"

#include "runtime/fitting/Spectrum.h"

#include <numeric>

namespace cassmc::runtime {
namespace {

/// [dimensions, channels]
using Places = Eigen::MatrixXd;

/// Learned positions have no axes of their own, so they are shown where they spread most.
Places alongPrincipalAxes(Places places, const Array &lengthscales) {
  places.colwise() -= Eigen::VectorXd(places.rowwise().mean());
  for (int64_t axis = 0; axis < places.rows(); ++axis)
    places.row(axis) /= lengthscales.values[axis];
  const Spectrum spectrum(places.lazyProduct(places.transpose()));
  return spectrum.vectors.transpose().lazyProduct(places);
}

/// Given ones keep theirs: the two along which they spread most, in their order.
std::vector<int64_t> widestAxes(const Places &places) {
  std::vector<int64_t> axes(places.rows());
  std::iota(axes.begin(), axes.end(), 0);
  auto spread = [&](int64_t axis) {
    return places.row(axis).maxCoeff() - places.row(axis).minCoeff();
  };
  std::ranges::sort(axes, {}, [&](int64_t axis) { return std::pair(-spread(axis), axis); });
  axes.resize(axes.size() > 1 && spread(axes[1]) > 0 ? 2 : 1);
  std::ranges::sort(axes);
  return axes;
}

} // namespace

Projection::Projection(const FittedModel &model, const Slot &positions) {
  Array points = model.values.at(positions.name);
  const ParameterLayout &layout = model.parameters.layout();
  if (const Slot *labels = layout.find(positions.owner, CASSMC_START_LABELS))
    averageOverLabels(points, model.values.at(labels->name));
  Places places = Places::Map(points.values.data(), positions.shape[1], model.channels);
  if (!positions.isGiven)
    places = alongPrincipalAxes(
        std::move(places), model.values.at(layout.at(positions.owner, CASSMC_START_SPREAD).name));
  const std::vector<int64_t> axes = widestAxes(places);
  auto label = [&](int64_t axis) {
    return fmt::format(
        fmt::runtime(positions.isGiven ? "coordinate {}" : "principal axis {}, in lengthscales"),
        axis + 1);
  };

  isFlat = axes.size() == 1;
  for (int64_t channel = 0; channel < model.channels; ++channel) {
    x.push_back(places(axes[0], channel));
    y.push_back(isFlat ? static_cast<double>(channel) : places(axes[1], channel));
  }
  across = {Bounds().include(x), label(axes[0])};
  up = {Bounds().include(y), isFlat ? "channel" : label(axes[1]), isFlat};
}

} // namespace cassmc::runtime
