// Where each field places the channels.

#include "runtime/app/report/Projection.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"

#include <map>

namespace cassmc::runtime {
namespace {

Html mapOf(const FittedModel &model, const Slot &slot, int64_t mostPoints) {
  const Projection projection(model, slot);
  std::map<int64_t, Dots> blocks;
  const auto block = model.values.find("actions/block");
  const bool hasBlocks = block != model.values.end();
  for (int64_t channel : evenlySpread(model.channels, mostPoints))
    blocks[hasBlocks ? std::llround(block->second.values[channel]) : 0].add(projection.x[channel],
                                                                            projection.y[channel]);
  Plot plot = projection.plot();
  const char *size = model.channels <= 300 ? "large" : model.channels <= 5000 ? "medium" : "tiny";
  for (const auto &[number, points] : blocks)
    plot.dots(points.x, points.y,
              {size, colourNumber(number), hasBlocks ? fmt::format("block {}", number) : ""});
  return figure(
      plot.svg("The channels' positions"),
      Html::of("The {} positions in <code>{}</code>{}.{}", slot.isGiven ? "given" : "learned",
               slot.owner,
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
