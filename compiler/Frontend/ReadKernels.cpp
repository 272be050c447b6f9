#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace cassmc::frontend {
namespace {

/// The Matern kernels that have names of their own, by order.
constexpr std::array namedOrders{TimeKernel::Matern12, TimeKernel::Matern32, TimeKernel::Matern52};

/// Its six states are within 0.005 of the true kernel.
constexpr int64_t orderOfRbf = 5;

bool isCycle(TimeKernel kernel) {
  return kernel == TimeKernel::Cosine || kernel == TimeKernel::Periodic;
}

/// Says whether the kernel was accepted.
bool readKernel(const Setting &setting, Time &time) {
  std::vector<TimeKernel> factors;
  for (const Setting &item : setting.items()) {
    factors.push_back(item.choice(time.kernel.value).value);
    if (!item.is(spell(factors.back())))
      return false;
  }
  time.kernel.position = setting.span().begin;
  if (!setting.isWritten())
    return true;
  std::ranges::sort(factors);
  const bool isProduct =
      factors.size() == 2 && factors[0] <= TimeKernel::Rbf && isCycle(factors[1]);
  if (factors.size() != 1 && !isProduct) {
    setting.error(
        "a product takes one kernel that fades and one that repeats",
        {R"(note: the Matérn kernels and "rbf" fade, and "cosine" and "periodic" repeat)",
         R"(help: write one of each, such as ["periodic", "matern32"]; "oscillator" is ["cosine", "matern12"])"});
    return false;
  }
  time.kernel.value = factors.front();
  if (isCycle(factors.back()))
    time.cycle = factors.back();
  if (time.kernel.value == TimeKernel::Oscillator)
    time.cycle = TimeKernel::Cosine;
  return true;
}

/// A string that is not the one word of a key is more likely a number in quotes.
bool hasKind(const Setting &setting, std::string_view word) {
  const Setting kind = setting.kind();
  if (setting.isTable())
    kind.chooseWord({std::string(word)});
  else if (!kind.is(word))
    kind.number(Range::Positive, /*orWord=*/word);
  return kind.is(word);
}

} // namespace

Time readTime(const Section &section) {
  Time result;
  result.position = section.position();
  const bool isAccepted = readKernel(section["kernel"], result);
  TimeKernel &kernel = result.kernel.value;
  // A key is not held against a kernel that was itself rejected.
  auto keyOf = [&](std::string_view key, bool belongs, std::string_view owner) {
    const Setting setting = section[key];
    if (setting.isWritten() && !belongs && isAccepted)
      setting.error(fmt::format("the kernel {} takes no {}", inQuotes(spell(kernel)), key),
                    {fmt::format("help: remove it, or write kernel = {}", owner)});
    return setting;
  };
  const bool isPeriodic = result.cycle == TimeKernel::Periodic;
  result.perChannel =
      hasKind(keyOf("lengthscale", result.hasLengthscale(),
                    result.cycle ? fmt::format(R"([{}, "matern32"])", inQuotes(spell(kernel)))
                                 : R"("matern32")"),
              "per-channel");
  keyOf("period", result.cycle.has_value(), R"("oscillator")");
  keyOf("smoothness", isPeriodic, R"("periodic")");
  result.harmonics = keyOf("harmonics", isPeriodic, R"("periodic")")
                         .integer(1, (mostTimeStates - 1) / 2)
                         .value_or(result.harmonics);
  const bool isRbf = kernel == TimeKernel::Rbf;
  result.order = keyOf("order", kernel == TimeKernel::Matern || isRbf, R"("matern")")
                     .integer(isRbf ? 1 : 0, highestOrder)
                     .value_or(isRbf                          ? orderOfRbf
                               : kernel == TimeKernel::Matern ? 1
                                                              : 0);

  if (const auto *named = std::ranges::find(namedOrders, kernel); named != namedOrders.end())
    result.order = named - namedOrders.begin();
  else if (kernel == TimeKernel::Matern && result.order < std::ssize(namedOrders))
    kernel = namedOrders.at(result.order);
  if (kernel == TimeKernel::Matern12 && result.cycle == TimeKernel::Cosine)
    kernel = TimeKernel::Oscillator;
  if (result.states() > mostTimeStates)
    section["kernel"].error(
        fmt::format("this product takes {} times {} states, and a kernel may have {}",
                    result.order + 1, result.statesOfCycle(), mostTimeStates),
        {"help: write fewer harmonics, a lower order or a rougher Matérn kernel"});
  return result;
}

Space readSpace(const Section &section) {
  Space result;
  result.position = section.position();
  result.kernel = section["kernel"].choice(result.kernel.value);
  result.scale = section["scale"].kind().choice(result.scale.value);

  if (result.kernel.value == SpaceKernel::Independent) {
    for (const char *key : {"positions", "dimensions", "lengthscale", "inducing"})
      if (Setting setting = section[key]; setting.isWritten())
        setting.error(fmt::format(R"(the kernel "independent" takes no {})", key),
                      {"note: it relates no two channels, so they have no positions",
                       R"(help: remove it, or choose another kernel, such as "rbf")"});
    return result;
  }

  result.positions = section["positions"].choice(result.positions.value);
  result.dimensions = section["dimensions"].integer(1, mostDimensions).value_or(result.dimensions);
  result.sharesLengthscale = hasKind(section["lengthscale"], "shared");
  result.inducing = section["inducing"].integer(1, mostInducingPoints);
  return result;
}

} // namespace cassmc::frontend
