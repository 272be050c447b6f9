#include "runtime/app/report/Plot.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace cassmc::runtime {
namespace {

constexpr double rightMargin = 12, topMargin = 8, bottomMargin = 38, tickSpacing = 36;

/// Never empty, and with a little room around the marks.
Bounds withMargin(Bounds range) {
  if (range.low > range.high)
    range = {0, 1};
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  const double margin = range.high - range.low > 1e-12 * size ? 0.04 * (range.high - range.low)
                        : size > 0                            ? 0.1 * size
                                                              : 1;
  return {range.low - margin, range.high + margin};
}

void stretchTo(Bounds &range, double length) {
  const double middle = std::midpoint(range.low, range.high);
  range = {middle - length / 2, middle + length / 2};
}

struct Tick {
  double value;
  std::string label;
};

/// At multiples of 1, 2 or 5 times a power of ten.
std::vector<Tick> ticksOf(const Plot::Axis &axis, double wanted) {
  const auto [low, high] = axis.range;
  const double rough = (high - low) / wanted, power = std::pow(10, std::floor(std::log10(rough)));
  double step = power * (rough > 7 * power     ? 10
                         : rough > 3 * power   ? 5
                         : rough > 1.4 * power ? 2
                                               : 1);
  if (axis.wholeTicks)
    step = std::max(step, 1.0);
  std::vector<Tick> ticks;
  if (!std::isnormal(step))
    return ticks;
  const double magnitude = std::floor(std::log10(std::max(std::abs(low), std::abs(high))));
  const double needed = magnitude - std::floor(std::log10(step)) + 1;
  const int digits = static_cast<int>(std::clamp(needed, magnitude < 6 ? 6.0 : 1.0, 15.0));
  for (auto index = static_cast<int64_t>(std::ceil(low / step));; ++index) {
    const double value = static_cast<double>(index) * step;
    if (value > high)
      return ticks;
    ticks.push_back({value, fmt::format("{:.{}g}", value, digits)});
  }
}

} // namespace

Bounds &Bounds::include(double value) {
  if (std::isfinite(value))
    *this = {std::min(low, value), std::max(high, value)};
  return *this;
}

Bounds &Bounds::include(std::span<const double> values) {
  for (double value : values)
    include(value);
  return *this;
}

Plot::Plot(double width, double height, Axis across, Axis up, bool sameScale)
    : width(width), height(height), across(std::move(across)), up(std::move(up)),
      givenX(this->across.range), givenY(this->up.range) {
  Bounds &x = this->across.range, &y = this->up.range;
  x = withMargin(x);
  y = withMargin(y);
  constexpr double besideDigits = 26, digitWidth = 7;
  for (const Tick &tick : ticksOf(this->up, (height - topMargin - bottomMargin) / tickSpacing))
    leftMargin =
        std::max(leftMargin, besideDigits + digitWidth * static_cast<double>(tick.label.size()));
  if (!sameScale)
    return;
  const double room = width - leftMargin - rightMargin, tall = height - topMargin - bottomMargin;
  const double perPixel = std::max((x.high - x.low) / room, (y.high - y.low) / tall);
  stretchTo(x, perPixel * room);
  stretchTo(y, perPixel * tall);
}

double Plot::placeX(double x) const {
  const auto [low, high] = across.range;
  return std::lerp(leftMargin, width - rightMargin, (x - low) / (high - low));
}

double Plot::placeY(double y) const {
  const auto [low, high] = up.range;
  return std::lerp(height - bottomMargin, topMargin, (y - low) / (high - low));
}

std::string Plot::point(double x, double y) const {
  return fmt::format("{:.1f} {:.1f}", placeX(x), placeY(y));
}

void Plot::addPath(const std::string &path, const Look &look) {
  marks += Html::of(R"(<path class="{}"{} d="{}">{}</path>)", look.kind,
                    look.colour.empty() ? Html() : Html::of(R"( style="stroke:{}")", look.colour),
                    path, look.name.empty() ? Html() : Html::of("<title>{}</title>", look.name));
}

// A stroke of no length with round caps is a dot, in a third of the bytes of a circle.
void Plot::line(Values x, Values y, const Look &look) {
  std::string path;
  bool joined = false;
  for (size_t i = 0; i < x.size(); ++i) {
    const bool exists = std::isfinite(x[i] + y[i]);
    if (exists)
      path += joined ? "L" + point(x[i], y[i]) : "M" + point(x[i], y[i]) + "h0";
    joined = exists;
  }
  addPath(path, look);
}

void Plot::dots(Values x, Values y, const Look &look) {
  std::string path;
  for (size_t i = 0; i < x.size(); ++i)
    if (std::isfinite(x[i] + y[i]))
      path += "M" + point(x[i], y[i]) + "h0";
  addPath(path, look);
}

void Plot::band(Values x, Values lower, Values upper, const Look &look) {
  std::string path;
  for (size_t first = 0, end = 0; first < x.size(); first = ++end) {
    for (; end < x.size() && std::isfinite(x[end] + lower[end] + upper[end]); ++end)
      path += (end == first ? "M" : "L") + point(x[end], upper[end]);
    for (size_t i = end; i > first; --i)
      path += "L" + point(x[i - 1], lower[i - 1]);
  }
  addPath(path, look);
}

// Like neighbours are one stroke, on a grid of whole numbers.
void Plot::cells(Values shades, int64_t columns, const Look &look) {
  constexpr int64_t levels = 8;
  const int64_t rows = std::ssize(shades) / columns;
  auto levelAt = [&](int64_t row, int64_t column) {
    const double shade = shades[row * columns + column];
    return shade > 0 ? std::llround(std::min(shade, 1.0) * levels) : 0;
  };
  std::array<std::string, levels + 1> paths;
  for (int64_t row = 0; row < rows; ++row)
    for (int64_t first = 0, end = 0; first < columns; first = end) {
      while (end < columns && levelAt(row, end) == levelAt(row, first))
        ++end;
      paths[levelAt(row, first)] += fmt::format("M{} {}h{}", first, row, end - first);
    }
  const double left = placeX(givenX.low), bottom = placeY(givenY.low);
  const double wide = (placeX(givenX.high) - left) / static_cast<double>(columns);
  const double tall = (placeY(givenY.high) - bottom) / static_cast<double>(rows);
  for (int64_t level = 1; level <= levels; ++level)
    if (!paths[level].empty())
      marks += Html::of(
          R"svg(<path class="cells {}" opacity="{}" transform="matrix({:.4f} 0 0 {:.4f} {:.1f} {:.1f})" d="{}"/>)svg",
          look.kind, static_cast<double>(level) / levels, wide, tall, left, bottom + tall / 2,
          paths[level]);
}

Html Plot::axes() const {
  const double right = width - rightMargin, bottom = height - bottomMargin;
  Html drawn;
  for (const auto &[value, label] : ticksOf(across, (right - leftMargin) / (2 * tickSpacing)))
    drawn += Html::of(R"(<path class="grid" d="M{0:.1f} {1}V{2}"/>)"
                      R"(<text x="{0:.1f}" y="{3}" text-anchor="middle">{4}</text>)",
                      placeX(value), topMargin, bottom, bottom + 15, label);
  for (const auto &[value, label] : ticksOf(up, (bottom - topMargin) / tickSpacing))
    drawn += Html::of(R"(<path class="grid" d="M{1} {0:.1f}H{2}"/>)"
                      R"(<text x="{3}" y="{0:.1f}" dy=".35em" text-anchor="end">{4}</text>)",
                      placeY(value), leftMargin, right, leftMargin - 5, label);
  drawn += Html::of(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)",
                    std::midpoint(leftMargin, right), height - 5, across.label);
  drawn += Html::of(
      R"svg(<text transform="rotate(-90)" x="{}" y="11" text-anchor="middle">{}</text>)svg",
      -std::midpoint(topMargin, bottom), up.label);
  return drawn;
}

Html Plot::svg(const std::string &description) const {
  return Html::of(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}{}</svg>)", width,
                  height, description, axes(), marks);
}

std::string colourNumber(int64_t index) {
  constexpr double goldenAngle = 137.508;
  return fmt::format("hsl({:.0f},65%,{}%)",
                     std::fmod(210 + goldenAngle * static_cast<double>(index), 360),
                     38 + index / 8 % 3 * 14);
}

} // namespace cassmc::runtime
