// The sky as a tilted plane, and its least-squares fit.
#pragma once

#include "rcr/background/patch.hpp"

namespace rcr::background {

// Coordinates count from the patch's first pixel.
struct Plane {
  double level = 0;  // at (x, y)
  double x = 0, y = 0;
  double slope_x = 0, slope_y = 0;

  double tilt(double column, double row) const {
    return slope_x * (column - x) + slope_y * (row - y);
  }
  double at(double column, double row) const { return level + tilt(column, row); }
};

// How a set of pixels lies: its centroid, and the covariance of its positions.
struct Footprint {
  double n = 0;
  double x = 0, y = 0;
  double xx = 0, xy = 0, yy = 0;

  double determinant() const { return xx * yy - xy * xy; }
  bool is_thin() const { return !(determinant() > 0.5 * (xx + yy)); }

  // The variance of a plane's height over these pixels.
  double variance_of(const Plane& plane) const {
    const double a = plane.slope_x, b = plane.slope_y;
    return a * a * xx + 2 * a * b * xy + b * b * yy;
  }

  // The squared Mahalanobis distance of a point. A fitted plane's variance there is 1 + this many
  // times that of the mean. The footprint must not be thin.
  double leverage(double column, double row) const {
    const double dx = column - x, dy = row - y;
    return (dx * dx * yy - 2 * dx * dy * xy + dy * dy * xx) / determinant();
  }
};

struct PlaneFit {
  Footprint footprint;
  Plane plane;  // anchored at the centroid; flat if the footprint is thin
};

// Fits the selected heights. Keep one a thread: it reuses its buffers.
class PlaneFitter {
 public:
  PlaneFit fit(const Layout& layout, const std::int16_t* heights, const std::int16_t* selected,
               bool wide);

 private:
  std::vector<float> column_n_, column_y_, column_z_;
};

}  // namespace rcr::background
