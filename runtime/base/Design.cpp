#include "runtime/base/Design.h"

#include "runtime/base/Recording.h"

#include <algorithm>

namespace cassmc::runtime {

Assignment Assignment::certain(std::span<const int64_t> ofTrials, int64_t courses) {
  Assignment assignment{Array::filled({std::ssize(ofTrials), courses}, 0)};
  for (auto row = assignment.memberships.values.begin(); int64_t course : ofTrials) {
    row[0] = row[std::max(course, newCondition)] = 1;
    row += courses;
  }
  return assignment;
}

Widths Design::widths() const {
  auto width = [](const Array &array) { return array.rank() > 0 ? array.shape.back() : 1; };
  return {width(regressors), width(drives), assignment ? width(assignment->memberships) : 1};
}

Design Design::of(std::span<const Segment> segments) const {
  const int64_t bins = longestOf(segments), count = widths().courses;
  Design part{rowsOf(regressors, segments, bins),
              rowsOf(drives, segments, bins),
              places,
              driven,
              {},
              labels};
  Assignment taken{{{std::ssize(segments), count}, {}}};
  for (const Segment &segment : segments) {
    if (!courses.empty())
      part.courses.push_back(courses[segment.trial]);
    if (!assignment)
      continue;
    std::copy_n(&assignment->memberships.values[segment.trial * count], count,
                std::back_inserter(taken.memberships.values));
    if (!assignment->doubts.empty())
      taken.doubts.push_back(assignment->doubts[segment.trial]);
  }
  if (assignment)
    part.assignment = std::make_shared<Assignment>(std::move(taken));
  return part;
}

Array rowsOf(const Array &regressors, std::span<const Segment> segments, int64_t bins) {
  if (regressors.rank() == 0)
    return {};
  const int64_t stored = regressors.shape[1], count = regressors.shape[2];
  Array rows = Array::filled({std::ssize(segments), bins, count}, 0);
  for (auto to = rows.values.begin(); const Segment &segment : segments) {
    if (const int64_t end = std::min(segment.end(), stored); segment.first < end)
      std::copy_n(&regressors.values[(segment.trial * stored + segment.first) * count],
                  (end - segment.first) * count, to);
    to += bins * count;
  }
  return rows;
}

} // namespace cassmc::runtime
