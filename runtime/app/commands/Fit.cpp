#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/Fit.h"

namespace cassmc::runtime {

std::string runFit(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  const auto [history, loss, resumedFrom, ranOutOfTime, dimension] =
      fitToFile({.sessions = options.sessions,
                 .adds = options.addTo.has_value(),
                 .output = output,
                 .epochs = options.epochs,
                 .resume = options.resume,
                 .timeLimit = options.timeLimit,
                 .checkpointEvery = options.checkpointEvery,
                 .errors = options.errors},
                program, device);

  note("{} after {} in {:.1f} s, with loss {:.5f}. Saved epoch {} in {}.",
       history.converged ? "Converged" : "Stopped", counted(history.epochs(), "epoch"),
       clock.seconds(), loss, history.bestEpoch, output);
  if (ranOutOfTime)
    note("The time limit was reached; --resume goes on from here.");
  if (dimension.isExhausted && history.bestEpoch > 0 && !options.enoughFactors)
    warn("the fit uses all of its {}, so the data may have more; raise factors in the model file, "
         "or let 'cassmc tune --factors' compare several numbers",
         counted(dimension.offered, "factor"));
  else if (dimension.offered > 0)
    note("It uses {} of its {}.", dimension.used, counted(dimension.offered, "factor"));
  if (!options.json)
    return "";
  Json result = {{"loss", loss},
                 {"epochs", history.epochs()},
                 {"resumed_from", resumedFrom},
                 {"converged", history.converged},
                 {"seconds", clock.seconds()},
                 {"best_epoch", history.bestEpoch},
                 {"factors_used", dimension.used},
                 {"peak_bytes", std::llround(peakMemory())}};
  if (!history.validationLoss.empty())
    result["validation_loss"] = history.validationLoss[history.bestEpoch];
  return jsonLine(result);
}

} // namespace cassmc::runtime
