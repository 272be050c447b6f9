#include "runtime/fitting/optimize/Checkpointer.h"

#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr double secondsBetweenSaves = 30;
/// On a slow disk saves are further apart, so that they take at most this share of the time.
constexpr double shareOfSaving = 0.02;
/// How long a stop signal waits for the end of the epoch.
constexpr double secondsOfPatience = 1;
/// A start-up may pass the time limit by this and the patience, so that a short limit still gets
/// a small fit its epoch.
constexpr double secondsOfGrace = 1;
/// mpirun follows its SIGTERM with SIGKILL after a second.
constexpr double secondsOfPatienceAmongRanks = 0.2;
/// On the host a snapshot costs little, so every epoch too long to wait for starts with one.
constexpr double secondsBetweenHolds = secondsOfPatience / 4;

/// Only the first rank has anything to save, and the launcher ends the others once it has.
double patience() {
  constexpr double forever = 1e8;
  return !ranks::areSeveral() ? secondsOfPatience
         : ranks::isFirst()   ? secondsOfPatienceAmongRanks
                              : forever;
}

} // namespace

Checkpointer::Checkpointer(Request request, const Program &program, const Device &device)
    : request(std::move(request)), program(program),
      holdInterval(device.hasOwnMemory() ? secondsBetweenSaves : secondsBetweenHolds),
      nextSave(secondsBetweenSaves),
      watchdog([this] { return StopSignals::received() || isOverdue(); }, patience(),
               [this]() -> Status {
                 mutex.lock(); // For good, or the process might end in the middle of another save.
                 saveHeldAndStop(StopSignals::received());
               }) {}

void Checkpointer::describe(Compose composer, Provenance asked) {
  const std::scoped_lock lock(mutex);
  compose = std::move(composer);
  provenance = std::move(asked);
}

void Checkpointer::atStart(const TakeSnapshot &take) { hold(take); }

void Checkpointer::beforeEpochs() {
  isStarting = false;
  epochBegan = clock.seconds();
}

bool Checkpointer::isOverdue() const {
  return isStarting && request.timeLimit && clock.seconds() > *request.timeLimit + secondsOfGrace;
}

bool Checkpointer::afterEpoch(int64_t epoch, const TakeSnapshot &take) {
  const double now = clock.seconds();
  const bool stops = ranks::any(StopSignals::received());
  const bool saves =
      request.everyEpochs ? epoch % *request.everyEpochs == 0 : ranks::any(now >= nextSave);
  if (stops || saves || ranks::any(now >= nextHold))
    hold(take);
  if (stops)
    saveHeldAndStop(/*wasSignalled=*/true);
  if (saves)
    saveHeld();
  const double nextEpochEnds = now + (now - std::exchange(epochBegan, now));
  return !request.timeLimit || !ranks::any(nextEpochEnds > *request.timeLimit);
}

Snapshot Checkpointer::atEnd(const TakeSnapshot &take) {
  const std::scoped_lock lock(mutex);
  held.reset(); // Two might not fit in memory.
  Snapshot last = take();
  save(last);
  return last;
}

void Checkpointer::save(std::span<const Fit> sessions, const Checkpoint &checkpoint) {
  const std::scoped_lock lock(mutex);
  const Stopwatch saving;
  if (ranks::isFirst())
    writeFit(request.path, program, sessions, checkpoint, provenance);
  savedEpochs = checkpoint.history.epochs();
  held.reset();
  nextSave = clock.seconds() + std::max(secondsBetweenSaves, saving.seconds() / shareOfSaving);
}

void Checkpointer::hold(const TakeSnapshot &take) {
  const std::scoped_lock lock(mutex);
  held.reset(); // Two might not fit in memory.
  const Stopwatch taking;
  held = take();
  nextHold = clock.seconds() + std::max(holdInterval, taking.seconds() / shareOfSaving);
}

void Checkpointer::saveHeld() {
  const std::scoped_lock lock(mutex);
  if (held)
    save(*held);
}

void Checkpointer::saveHeldAndStop(bool wasSignalled) {
  const std::scoped_lock lock(mutex);
  saveHeld();
  if (!wasSignalled)
    fail(
        Status::Interrupted,
        "The time limit was reached before the first epoch, and {} {}; give a longer --time-limit.",
        request.path, savedEpochs ? "holds the starting values" : "is as it was");
  if (!savedEpochs)
    fail(Status::Interrupted, "Interrupted with nothing new to save, so {} is as it was.",
         request.path);
  fail(Status::Interrupted, "Interrupted. {} holds the fit after {}, and --resume goes on from it.",
       request.path, counted(*savedEpochs, "epoch"));
}

} // namespace cassmc::runtime
