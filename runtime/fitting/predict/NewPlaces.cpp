#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/fitting/predict/Elsewhere.h"
#include "runtime/fitting/predict/Neighbours.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Reading.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// The axes up to the last one on which some channel lies off zero. The others are padding.
int64_t axesInUse(const Array &positions) {
  int64_t count = 1;
  for (int64_t index = 0; index < std::ssize(positions.values); ++index)
    if (positions.values[index] != 0)
      count = std::max(count, index % positions.shape[1] + 1);
  return count;
}

Array readPlaces(const std::string &source, const Array &fitted) {
  SourceArray read = readSource(source, {Purpose::Positions});
  noteRemarks(read.remarks);
  Array &places = read.array;
  const int64_t least = axesInUse(fitted), most = fitted.shape[1];
  const Shape given = places.shape;
  if (places.rank() == 1)
    places.shape = least == 1 ? Shape{given[0], 1} : Shape{1, given[0]};
  if (places.rank() != 2 || places.values.empty() || places.shape[1] < least ||
      places.shape[1] > most)
    fail(Status::Data,
         "{} has shape {}, but the fitted positions have {}; give a row of as many for each place",
         read.label, describeShape(given), counted(least, "coordinate"));
  for (int64_t index = 0; index < std::ssize(places.values); ++index)
    if (!std::isfinite(places.values[index]))
      fail(Status::Data, "{}: place {} has the coordinate {}; fill it in, or leave that row out",
           read.label, index / places.shape[1], places.values[index]);
  return std::move(places);
}

void requirePlaceable(const ParameterLayout &layout, const Settings &settings) {
  if (!placesChannels(layout))
    fail(Status::Usage, "--at-positions needs a model whose fields all have positions = \"given\", "
                        "such as models/spatial.toml");
  if (settings.hasTrend || settings.noiseBlock > 1)
    fail(Status::Usage,
         "--at-positions cannot add channels to a model with a trend or with blocks of noise; give "
         "the places to fit as channels that are NaN throughout");
  if (!settings.inputs.empty() || !settings.areas.empty())
    fail(Status::Usage, "--at-positions cannot add channels to a model with inputs or labelled "
                        "components; give the places to fit as channels that are NaN throughout");
  if (ranks::areSeveral())
    fail(Status::Usage, "ranks cannot share --at-positions; run without mpirun");
}

void padRows(Array &rows, int64_t count) {
  rows.shape[0] = count;
  rows.values.resize(elementCount(rows.shape));
}

void warnOfRemotePlaces(const Neighbourhoods &around, const std::string &source) {
  constexpr double lengthscales = 10;
  if (const int64_t remote = around.countFurtherThan(lengthscales); remote > 0)
    warn("{}: the data says nothing of {} more than {} lengthscales from any channel; check that "
         "the unit and the origin are those of the fitted positions",
         source, counted(remote, "place"), lengthscales);
}

} // namespace

Array addPlaces(Inputs &inputs, const Program &program, const std::string &source) {
  requirePlaceable(inputs.layout, program.settings());
  const Array places = readPlaces(source, positionsOf(inputs.parameters, inputs.layout));
  const int64_t recorded = inputs.recording.channels, all = recorded + places.shape[0];
  std::vector<int64_t> added(places.shape[0]);
  std::iota(added.begin(), added.end(), recorded);
  insertChannels(inputs.recording, added);
  inputs.layout = {program, all};

  for (const Slot &slot : inputs.layout.slots) {
    if (!slot.perChannel())
      continue;
    Array &rows = inputs.parameters.at(slot.name);
    padRows(rows, all);
    if (slot.start != CASSMC_START_POSITIONS)
      continue;
    for (int64_t place = 0; place < places.shape[0]; ++place)
      std::copy_n(&places.values[place * places.shape[1]], std::min(places.shape[1], rows.shape[1]),
                  &rows.values[(recorded + place) * rows.shape[1]]);
  }

  // Channels that the fit never saw have only what their own neighbours lent them.
  const Neighbourhoods around(inputs.parameters, inputs.layout, added, inputs.unobservedChannels);
  warnOfRemotePlaces(around, source);
  for (const Slot &slot : inputs.layout.slots)
    if (slot.perChannel() && slot.start != CASSMC_START_POSITIONS)
      around.fill(inputs.parameters.at(slot.name), slot.isReal);
  if (std::optional<Evidence> &evidence = inputs.evidence) {
    for (Array *rows : {&evidence->information, &evidence->centre, &evidence->axes})
      padRows(*rows, all);
    around.fill(*evidence, inputs.parameters);
  }
  return places;
}

} // namespace cassmc::runtime
