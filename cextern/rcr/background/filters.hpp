// Smoothing, and the distance from the nearest source.
#pragma once

#include "rcr/background/patch.hpp"

namespace rcr::background {

// The largest height that the filters take, and the factor by which smoothing scales it.
inline constexpr int kFullScale = 511;
inline constexpr int kSmoothingGain = 64;

// Smoothing multiplies the standard deviation of white noise by this (and by the gain), and its
// skewness by that.
inline constexpr double kSmoothedWidth = 70.0 / 256;
inline constexpr double kSmoothedSkewness = 346.0 * 346 / (70.0 * 70 * 70);

// Squared distances must fit in 16 bits.
inline constexpr int kMostReach = 100;

// Keep one a thread: it reuses its buffers.
class Filters {
 public:
  explicit Filters(bool wide) : wide_(wide) {}

  // Convolves with [1 4 6 4 1] along both axes: a Gaussian of one pixel's standard deviation.
  void smooth(const Layout& layout, const std::vector<std::int16_t>& heights,
              std::vector<std::int16_t>& out);

  // The squared distance of each pixel from the nearest seed. It is exact up to reach^2, and beyond
  // that only larger. `reach` may exceed neither kMostReach nor the gap between the layout's rows.
  void distances(const Layout& layout, const Selection& seeds, int reach,
                 std::vector<std::int16_t>& out);

 private:
  bool wide_;
  std::vector<std::int16_t> padded_, halfway_;
};

}  // namespace rcr::background
