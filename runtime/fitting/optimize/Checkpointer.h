#pragma once

#include "runtime/base/Interrupt.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/fitting/optimize/Train.h"
#include "runtime/recording/fit/FitFile.h"

#include <atomic>
#include <mutex>

namespace cassmc::runtime {

/// Writes a fit's file: now and then during training, when asked to stop, and at the end. Between
/// saves it holds a recent snapshot, for a stop that cannot wait for the end of an epoch.
class Checkpointer : public Supervisor {
public:
  struct Request {
    std::string path;
    std::optional<int64_t> everyEpochs; ///< Without it, saves go by time.
    std::optional<double> timeLimit;    ///< In seconds from now.
  };

  Checkpointer(Request request, const Program &program, const Device &device);

  /// The sessions of the file, for some parameters. Any thread may ask.
  using Compose = std::function<std::vector<Fit>(const Parameters &)>;
  /// Call it before training.
  void describe(Compose composer, Provenance asked);

  void atStart(const TakeSnapshot &take) override;
  void beforeEpochs() override;
  /// After a stop signal it saves, and fails with Status::Interrupted.
  bool afterEpoch(int64_t epoch, const TakeSnapshot &take) override;
  Snapshot atEnd(const TakeSnapshot &take) override;

  void save(const Snapshot &snapshot) { save(compose(snapshot.parameters), snapshot.checkpoint); }
  void save(std::span<const Fit> sessions, const Checkpoint &checkpoint);

private:
  /// Whether the time limit has passed, with no epoch begun.
  bool isOverdue() const;
  void hold(const TakeSnapshot &take);
  void saveHeld();
  /// Under mpirun, the signal may have come to another rank.
  [[noreturn]] void saveHeldAndStop(bool wasSignalled);

  Request request;
  const Program &program;
  double holdInterval;
  Stopwatch clock;
  double epochBegan = 0, nextHold = 0, nextSave = 0; ///< By that clock.

  std::atomic<bool> isStarting = true;

  std::recursive_mutex mutex; ///< Keeps the watchdog from what follows, and from the file.
  Compose compose;
  Provenance provenance;
  std::optional<Snapshot> held; ///< Only while it is newer than the file.
  std::optional<int64_t> savedEpochs;

  Watchdog watchdog; ///< Last, so that it is gone before the rest.
};

} // namespace cassmc::runtime
