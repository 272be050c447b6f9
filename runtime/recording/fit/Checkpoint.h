// What a fit file holds so that training can go on from it.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/calls/StateTransfer.h"
#include "runtime/engine/program/Parameters.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

namespace cassmc::runtime {

/// How a fit came about. Index 0 of a curve is the start, and index k the end of epoch k.
struct History {
  std::vector<double> trainingLoss;   ///< Empty until the start has been evaluated.
  std::vector<double> validationLoss; ///< Empty without validation.
  int64_t bestEpoch = 0;
  bool converged = false;
  bool brokeDown = false; ///< Whether training ended on a loss that smaller steps did not mend.
  int64_t seed = 0;

  int64_t epochs() const { return trainingLoss.empty() ? 0 : std::ssize(trainingLoss) - 1; }
  /// Whether no limit on epochs would let training go on.
  bool ended() const { return converged || brokeDown; }
};

struct Checkpoint {
  History history;
  TrainingState state; ///< Empty before the first epoch, and once nothing is left to do.
  /// Of the saved parameters on the whole recording. Only the last save of a run has it.
  std::optional<double> loss;
  std::string file; ///< That it was read from, for messages.
  /// As JSON, if it keeps the training settings that it began with, and not the executable's.
  std::optional<std::string> training = {};
  /// Where a fresh optimiser goes on, if the state was for another form of the loss.
  std::optional<Parameters> restartsFrom = {};
  /// The part of the state that no epoch changes, if it is kept apart. All of a run's snapshots
  /// share it.
  std::shared_ptr<const TrainingState> settled = {};

  /// Both parts, in the order of their names. It is empty if `state` is.
  std::map<std::string_view, std::span<const double>> wholeState() const;
};

/// What a fit was asked for besides its model, by names such as "seed", as messages show it.
using Provenance = std::map<std::string, std::string>;

/// As a provenance has it.
std::string checksumText(uint64_t sum);

/// `valuesChecksum` is of the recording as it was read, and `known` is what training starts from.
Provenance provenanceOf(const Recording &recording, uint64_t valuesChecksum,
                        const Parameters &known, int64_t seed);

/// Adds /history and /checkpoint.
void writeCheckpoint(Hdf5Writer &writer, const Checkpoint &checkpoint,
                     const Provenance &provenance);

/// Of a fit file. It is empty if the file has none.
History readHistory(const std::string &path);

/// Nothing if there is no file, or a fit without a checkpoint. Refuses any other file, and a
/// checkpoint of another provenance or program.
std::optional<Checkpoint> readCheckpoint(const std::string &path, const Program &program,
                                         const Provenance &provenance);

} // namespace cassmc::runtime
