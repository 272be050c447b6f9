#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/fitting/evaluate/Evaluation.h"

#include <fmt/format.h>

namespace cassmc::runtime {
namespace {

std::string listScores(const Json &scores) {
  std::string text;
  for (const auto &[name, score] : scores.items())
    text += fmt::format("{:<20}{}\n", name,
                        score.is_number_float() ? fmt::format("{:.6g}", score.get<double>())
                                                : score.dump());
  return text;
}

} // namespace

std::string runEvaluate(const Options &options, const Program &program, Device &device) {
  const EvaluationRequest request{.input = options.input,
                                  .targets = options.targets,
                                  .folds = options.folds,
                                  .validation = options.validation,
                                  .train = options.train,
                                  .trainBehavior = options.trainBehavior,
                                  .samples = options.samples,
                                  .output = options.output};
  Json scores = Json::object();
  for (const Score &score : evaluate(request, program, device))
    scores[score.name] = std::visit([](auto number) { return Json(number); }, score.value);
  return options.json ? jsonLine(scores) : listScores(scores);
}

} // namespace cassmc::runtime
