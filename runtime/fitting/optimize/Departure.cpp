#include "runtime/fitting/optimize/Departure.h"

#include "runtime/base/Log.h"
#include "runtime/fitting/start/Align.h"

#include <algorithm>

namespace cassmc::runtime {

static ParameterLayout layOut(const Program &program, const Recording &recording,
                              std::span<const Segment> training, Outset &outset) {
  const ParameterLayout stored(program, recording.channels, outset.known);
  Widths widths = recording.design.widths();
  widths.courses = stored.widths.courses;
  if (program.settings().hasConditions && widths.courses == 1)
    widths.courses = Memberships::coursesFor(recording, training);
  const bool grows =
      !outset.keepsShared && std::ranges::any_of(stored.slots, [&](const Slot &slot) {
        return slot.holdsCourses() && !slot.isFixed;
      });
  const bool isIdle =
      grows && program.settings().logRates && training.size() == 1 && stored.trendBins == 1;
  if (isIdle)
    note("A single trial has nothing to share a course with, so the fit has no trend.");
  const bool countsTrials = program.settings().hasConditions && !outset.keepsShared;
  ParameterLayout layout(
      program, recording.channels,
      std::max(stored.trendBins, (grows && !isIdle) || countsTrials ? longestOf(training) : 1),
      widths);
  for (Slot &slot : layout.slots) {
    slot.isFixed =
        slot.isFixed || (slot.perBin() && isIdle) || (outset.keepsShared && !slot.perChannel());
    // It is read from a session's own counts, which have settled it.
    slot.isFixed = slot.isFixed ||
                   (!recording.sessionChannels.empty() && slot.start == CASSMC_START_DISPERSION);
    if (outset.isPilot && slot.start == CASSMC_START_EVEN_ODDS && !slot.isFixed) {
      outset.known[slot.name] = Array::filled(slot.shape, pilotOdds);
      slot.isFixed = true;
    }
    if (slot.perBin()) {
      outset.known[slot.name].shape = slot.shape;
      outset.known[slot.name].values.resize(slot.size());
    }
  }
  return layout;
}

Departure::Departure(Device &device, const Program &program, const Recording &recording,
                     std::span<const Segment> training, Outset &outset)
    : layout(layOut(program, recording, training, outset)), device(device), program(program),
      recording(recording), training(training), keepsShared(outset.keepsShared) {
  for (const Slot &slot : layout.slots)
    hasCourses = hasCourses || (slot.holdsCourses() &&
                                std::ranges::any_of(outset.known.at(slot.name).values,
                                                    [](double value) { return value != 0; }));
  if (program.settings().hasConditions)
    memberships.emplace(recording, training, layout, outset.courses);
}

void Departure::prepare(Parameters &start) {
  if (keepsShared) {
    const Parameters unaligned = start;
    alignLoadings(start, {device, program, layout, unaligned, ""}, recording, training,
                  measureChannels(recording, training, /*zeroMean=*/false));
  }
  if (memberships && hasCourses && recording.sessionChannels.empty())
    memberships->assignBy({device, program, layout, start, "the starting values"});
  if (memberships && !keepsShared)
    memberships->storeIn(start);
}

void Departure::finish(Snapshot &snapshot) const {
  if (!memberships)
    return;
  if (!keepsShared)
    memberships->storeIn(snapshot.parameters);
  snapshot.courses =
      keepsShared ? memberships->ofTrials() : memberships->dropEmpty(snapshot.parameters);
}

} // namespace cassmc::runtime
