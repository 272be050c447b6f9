#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/fitting/Loss.h"

#include <fmt/format.h>

namespace cassmc::runtime {

std::string runLoss(const Options &options, const Program &program, Device &device) {
  const auto [loss, seconds] =
      measureLoss({options.input, options.repeat, options.output}, program, device);
  return options.json ? jsonLine({{"loss", loss}, {"seconds", seconds}})
                      : fmt::format("loss     {}\nseconds  {:.3g}\n", loss, seconds);
}

} // namespace cassmc::runtime
