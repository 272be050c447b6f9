#pragma once

#include "runtime/engine/plan/Plan.h"
#include "runtime/recording/fit/FitFile.h"

#include <functional>

namespace cassmc::runtime {

/// A fit as it stands between two epochs.
struct Snapshot {
  Parameters parameters; ///< Those of the best epoch.
  Checkpoint checkpoint;
  std::optional<Evidence> evidence = {}; ///< If the optimiser has it at hand.
  std::vector<int64_t> courses = {};     ///< Of each trial, with conditions.
};

/// Follows a fit, and may end it early. This one does neither.
class Supervisor {
public:
  /// It copies from the device, and is valid during the call that it is handed to.
  using TakeSnapshot = std::function<Snapshot()>;

  virtual ~Supervisor() = default;

  /// Once there are starting values, unless the fit is resumed.
  virtual void atStart(const TakeSnapshot &) {}
  /// When the start-up is over.
  virtual void beforeEpochs() {}
  /// Says whether to go on.
  virtual bool afterEpoch(int64_t /*epoch*/, const TakeSnapshot &) { return true; }
  /// After the last epoch, so that a failure in the passes that follow cannot lose the fit. Gives
  /// the snapshot.
  virtual Snapshot atEnd(const TakeSnapshot &take) { return take(); }
};

/// Where a fit starts.
struct Outset {
  Parameters known; ///< The data gives the rest.
  int64_t seed = 0;
  /// An earlier run's, with the same data and outset. Without a state, training starts afresh.
  Checkpoint resumed;
  std::vector<double> copies = {}; ///< For a model of counts, as in `OddChannels`.
  bool isToBeSaved = true;         ///< Otherwise the passes for its loss and evidence are spared.
  /// Whether it is a further session, so that all but its channels' own parameters stay as they
  /// are.
  bool keepsShared = false;
  std::vector<int64_t> courses = {}; ///< In which the trials start, if they are known.
  bool isPilot =
      false; ///< Whether its trials stay without conditions, so that those can be sought.
};

/// For an optimiser's checkpoint.
void transferStart(StateTransfer &state, const ParameterLayout &layout, Parameters &start);

/// For L-BFGS on all of a recording, in the windows and stretches that training takes.
Plan planGradients(const Device &device, const Program &program, const Recording &recording,
                   const ParameterLayout &layout, const Parameters &values);

[[noreturn]] void failAtStart(const Recording &recording);

/// Fits a preprocessed recording.
Snapshot train(Device &device, const Program &program, const Recording &recording,
               const TrainingSettings &settings, Outset outset, Supervisor &supervisor);

} // namespace cassmc::runtime
