#include "runtime/recording/design/Events.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

InputValues binEvents(const Array &times, bool hasRowForEachTrial, const Array &starts,
                      double width, const InputSettings &input) {
  const int64_t trials = starts.shape[0], bins = starts.shape[1];
  const int64_t before = std::max<int64_t>(input.firstLag + input.lags - 1, 0);
  const int64_t length = before + bins + std::max<int64_t>(-input.firstLag, 0);
  const size_t each = times.values.size() / (hasRowForEachTrial ? trials : 1);
  InputValues binned{Array::filled({trials, length, 1}, 0), before};
  for (int64_t trial = 0; trial < trials; ++trial) {
    const double *first = &starts.values[trial * bins];
    const double *last =
        std::find_if(first, first + bins, [](double start) { return std::isnan(start); });
    for (double time :
         std::span(times.values)
             .subspan(hasRowForEachTrial ? trial * each : 0, first == last ? 0 : each)) {
      // An event at the very edge of a bin belongs to the later one, however it was rounded.
      time += 1e-6 * width;
      const double *own = std::max(std::upper_bound(first, last, time), first + 1) - 1;
      const double steps = std::floor((time - *own) / width);
      const bool isInside = steps >= 0 && own + 1 < last;
      const double bin = static_cast<double>(before + (own - first)) + (isInside ? 0 : steps);
      if (bin >= 0 && bin < static_cast<double>(length))
        ++binned.values.values[trial * length + static_cast<int64_t>(bin)];
    }
  }
  return binned;
}

} // namespace cassmc::runtime
