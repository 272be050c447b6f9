// Where each field places the channels.

#include "runtime/app/report/Plot.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/Spectrum.h"

#include <map>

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

Html mapOf(const FittedModel &model, const Slot &slot, int64_t mostPoints) {
  const bool given = slot.isGiven;
  Array positions = model.values.at(slot.name);
  const ParameterLayout &layout = model.parameters.layout();
  if (const Slot *labels = layout.find(slot.owner, CASSMC_START_LABELS))
    averageOverLabels(positions, model.values.at(labels->name));
  Places places = Places::Map(positions.values.data(), slot.shape[1], model.channels);
  if (!given)
    places = alongPrincipalAxes(std::move(places),
                                model.values.at(layout.at(slot.owner, CASSMC_START_SPREAD).name));
  const std::vector<int64_t> axes = widestAxes(places);
  auto label = [&](int64_t axis) {
    return fmt::format(fmt::runtime(given ? "coordinate {}" : "principal axis {}, in lengthscales"),
                       axis + 1);
  };

  struct Points {
    std::vector<double> x, y;
  };
  std::map<int64_t, Points> blocks;
  Bounds across, up;
  const auto block = model.values.find("actions/block");
  const bool hasBlocks = block != model.values.end(), isFlat = axes.size() == 1;
  for (int64_t channel : evenlySpread(model.channels, mostPoints)) {
    Points &points = blocks[hasBlocks ? std::llround(block->second.values[channel]) : 0];
    across.include(points.x.emplace_back(places(axes[0], channel)));
    up.include(
        points.y.emplace_back(isFlat ? static_cast<double>(channel) : places(axes[1], channel)));
  }
  Plot plot(520, 420, {across, label(axes[0])}, {up, isFlat ? "channel" : label(axes[1]), isFlat},
            !isFlat);
  const char *size = model.channels <= 300 ? "large" : model.channels <= 5000 ? "medium" : "tiny";
  for (const auto &[number, points] : blocks)
    plot.dots(points.x, points.y,
              {size, colourNumber(number), hasBlocks ? fmt::format("block {}", number) : ""});
  return figure(
      plot.svg("The channels' positions"),
      Html::of("The {} positions in <code>{}</code>{}.{}", given ? "given" : "learned", slot.owner,
               model.channels > mostPoints ? fmt::format(", of {} channels", mostPoints) : "",
               hasBlocks ? " Each colour is an action block, which the filter sees as one sum."
                         : ""));
}

} // namespace

Html positionSection(const FittedModel &model) {
  constexpr int64_t mostPoints = 40'000;
  const std::vector<Slot> &slots = model.parameters.layout().slots;
  const int64_t maps = std::ranges::count(slots, CASSMC_START_POSITIONS, &Slot::start);
  if (maps == 0)
    return Html::of("<p>This model gives its channels no positions.</p>");
  Html figures;
  for (const Slot &slot : slots)
    if (slot.start == CASSMC_START_POSITIONS)
      figures += mapOf(model, slot, mostPoints / maps);
  return Html::of(R"(<div class="row">{}</div>)", figures);
}

} // namespace cassmc::runtime
