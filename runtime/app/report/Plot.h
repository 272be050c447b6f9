// One pair of axes, as inline SVG. The page's style sheet gives each kind of mark its look.
#pragma once

#include "runtime/app/report/Html.h"

#include <cmath>
#include <limits>
#include <span>
#include <vector>

namespace cassmc::runtime {

/// The least interval that holds some values. Those that are not finite are ignored.
struct Bounds {
  double low = std::numeric_limits<double>::infinity(), high = -low;

  Bounds &include(double value);
  Bounds &include(std::span<const double> values);
};

struct Dots {
  std::vector<double> x, y;

  void add(double across, double up) {
    x.push_back(across);
    y.push_back(up);
  }
};

class Plot {
public:
  struct Axis {
    Bounds range;
    std::string label;
    bool wholeTicks = false;
  };
  using Values = std::span<const double>;

  /// With `sameScale`, a unit is as long on both axes.
  Plot(double width, double height, Axis across, Axis up, bool sameScale = false);

  /// A mark has a CSS class, and may have a colour of its own and a name shown on hovering.
  struct Look {
    std::string kind;
    std::string colour = {};
    std::string name = {};
  };

  /// A value that is not finite leaves a gap.
  void line(Values x, Values y, const Look &look);
  void dots(Values x, Values y, const Look &look);
  void band(Values x, Values lower, Values upper, const Look &look);
  /// Fills the axes' ranges with cells, from the lowest row up. A `shade` of 1 is opaque, and one
  /// of 0 or NaN is not drawn.
  void cells(Values shades, int64_t columns, const Look &look);

  /// `description` is for those who cannot see it.
  Html svg(const std::string &description) const;

  /// In pixels.
  double placeX(double x) const;
  double placeY(double y) const;

private:
  std::string point(double x, double y) const;
  void addPath(const std::string &path, const Look &look);
  Html axes() const;

  double width, height, leftMargin = 54;
  Axis across, up;
  Bounds givenX, givenY; ///< The ranges without their margins.
  Html marks;
};

/// Colours that stay apart however many there are.
std::string colourNumber(int64_t index);

} // namespace cassmc::runtime
