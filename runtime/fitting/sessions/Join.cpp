#include "runtime/fitting/sessions/Join.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

void append(std::vector<double> &values, std::span<const double> more) {
  values.insert(values.end(), more.begin(), more.end());
}

Design joinDesigns(std::span<const Inputs> sessions, int64_t trials, int64_t bins) {
  const Design &first = sessions.front().recording.design;
  Design joint{.places = first.places, .driven = first.driven, .labels = first.labels};
  for (const Inputs &session : sessions) {
    const Recording &own = session.recording;
    std::vector<Segment> all;
    for (int64_t trial = 0; trial < own.trials; ++trial) {
      all.push_back({trial, 0, own.bins});
      joint.courses.push_back(own.design.courseOf(trial));
    }
    for (auto member : {&Design::regressors, &Design::drives})
      if (const Array rows = rowsOf(own.design.*member, all, bins); rows.rank() > 0) {
        (joint.*member).shape = {trials, bins, rows.shape[2]};
        append((joint.*member).values, rows.values);
      }
  }
  return joint;
}

/// A session's channels say nothing in the trials of the others.
double shareOfTrials(size_t session, std::span<const Inputs> sessions) {
  double all = 0;
  for (const Inputs &other : sessions)
    all += static_cast<double>(other.recording.trials);
  return static_cast<double>(sessions[session].recording.trials) / all;
}

void scale(std::span<double> values, double factor) {
  for (double &value : values)
    value *= factor;
}

} // namespace

Recording joinRecordings(std::span<const Inputs> sessions) {
  Recording joint{
      .name = {}, .values = {}, .binWidth = sessions.front().recording.binWidth, .times = {}};
  std::vector<std::pair<const Recording *, int64_t>> sources; // Of each trial.
  for (const Inputs &session : sessions) {
    const Recording &own = session.recording;
    joint.name += (joint.name.empty() ? "" : " and ") + own.name;
    for (int64_t trial = 0; trial < own.trials; ++trial) {
      sources.emplace_back(&own, trial);
      joint.sessionChannels.push_back({joint.channels, own.channels});
    }
    joint.bins = std::max(joint.bins, own.bins);
    joint.channels += own.channels;
  }
  joint.trials = std::ssize(sources);
  if (std::ranges::any_of(sessions,
                          [](const Inputs &session) { return !session.recording.times.empty(); }))
    for (const auto &[own, trial] : sources)
      for (int64_t bin = 0; bin < joint.bins; ++bin)
        joint.times.push_back(bin < own->bins ? own->elapsed(trial, 0, bin) : NAN);
  joint.design = joinDesigns(sessions, joint.trials, joint.bins);
  computeValues(joint, [sources, places = joint.sessionChannels](
                           int64_t trial, int64_t bin, int64_t first, std::span<double> row) {
    std::ranges::fill(row, NAN);
    const auto &[own, ownTrial] = sources[trial];
    const int64_t from = std::max(first, places[trial].first),
                  to = std::min(first + std::ssize(row), places[trial].end());
    if (from < to && bin < own->bins)
      std::ranges::copy(own->read(ownTrial, bin, from - places[trial].first, to - from),
                        &row[from - first]);
  });
  return joint;
}

Parameters sharedParameters(Parameters values, const Program &program) {
  for (const Slot &slot : ParameterLayout(program, 1).slots)
    if (slot.perChannel())
      values.erase(slot.name);
  return values;
}

Parameters joinParameters(std::span<const Parameters> values, std::span<const Inputs> sessions,
                          const Program &program) {
  Parameters joint = sharedParameters(values.front(), program);
  for (const Slot &slot : ParameterLayout(program, 1).slots)
    for (size_t session = 0; slot.perChannel() && session < values.size(); ++session) {
      Array own = values[session].at(slot.name);
      if (slot.start == CASSMC_START_INFORMATION)
        scale(own.values, shareOfTrials(session, sessions));
      if (const auto [all, isFirst] = joint.try_emplace(slot.name, own); !isFirst) {
        all->second.shape[0] += own.shape[0];
        append(all->second.values, own.values);
      }
    }
  return joint;
}

Parameters parametersOfSession(Parameters joint, size_t session, std::span<const Inputs> sessions,
                               const Program &program) {
  int64_t first = 0;
  for (const Inputs &earlier : sessions.first(session))
    first += earlier.recording.channels;
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    const auto found = joint.find(slot.name);
    if (!slot.perChannel() || found == joint.end() || sessions.size() == 1)
      continue;
    auto &[shape, values] = found->second;
    const auto begin = values.begin() + first * (std::ssize(values) / shape[0]);
    shape[0] = sessions[session].recording.channels;
    values = std::vector(begin, begin + elementCount(shape));
    if (slot.start == CASSMC_START_INFORMATION)
      scale(values, 1 / shareOfTrials(session, sessions));
  }
  return joint;
}

} // namespace cassmc::runtime
