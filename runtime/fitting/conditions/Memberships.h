// The condition of each trial during training: its label, or the one that is found for it.
#pragma once

#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/StateTransfer.h"

namespace cassmc::runtime {

class Memberships {
public:
  /// How many courses a fresh fit has: the trend, and one for each label or for every few trials.
  static int64_t coursesFor(const Recording &recording, std::span<const Segment> training);

  /// Only the `training` segments shape the courses. A trial without a label starts in the course
  /// that is `given`, or else in none.
  Memberships(const Recording &recording, std::span<const Segment> training,
              const ParameterLayout &layout, std::span<const int64_t> given);

  /// It follows every change.
  std::shared_ptr<const Assignment> assignment() const { return shared; }
  const std::vector<int64_t> &ofTrials() const { return courses; }
  /// Whether any trial lacks a label, and whether any has a condition.
  bool areOpen() const;
  bool haveBegun() const;

  /// Gives each trial that has none the likeliest of a model's conditions.
  void assignBy(const BoundModel &model);
  /// Deals the trials out afresh, by how alike their paths are.
  void cluster(const Messages &messages);
  /// Moves each trial without a label to the condition whose other trials suit it best, or whose
  /// `fixed` course does. Gives how many moved.
  int64_t reassign(const BoundModel &model, const Messages &messages,
                   const Courses *fixed = nullptr);

  /// Sets the count of trials among `values`.
  void storeIn(Parameters &values) const;
  /// Sets the courses there to what the messages say of them.
  void startCourses(Parameters &values, const BoundModel &model, const Messages &messages) const;
  /// Leaves out the conditions that were found and have no trial left. Gives the trials' new
  /// courses.
  std::vector<int64_t> dropEmpty(Parameters &values) const;

  void transfer(StateTransfer &state);

private:
  struct Averages;
  Averages average(const BoundModel &model, const KnownConditions &known,
                   const Messages &messages) const;
  /// How many training trials each course has. The trend has all.
  Eigen::VectorXd sizes() const;
  bool isOpen(int64_t trial) const { return recording.design.courseOf(trial) == unknownCondition; }
  void publish() { *shared = Assignment::certain(courses, layout.widths.courses); }

  const Recording &recording;
  const ParameterLayout &layout;
  std::vector<int64_t> courses;
  std::vector<int64_t> lengths; ///< The bins of each trial that train.
  std::shared_ptr<Assignment> shared = std::make_shared<Assignment>();
};

} // namespace cassmc::runtime
