// Flat loops over a patch, in 16-bit integers: they are exact, and sixteen fit in a vector.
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

// The sum of term(i) over [0, n); no term may reach 2^20 in size.
template <class Term>
double total(std::ptrdiff_t n, bool wide, const Term term) {
  return vectorised(wide, [=] {
    std::int64_t sum = 0;
    for (std::ptrdiff_t begin = 0; begin < n; begin += 2048) {
      const std::ptrdiff_t end = std::min(n, begin + 2048);
      std::int32_t part = 0;
      for (std::ptrdiff_t i = begin; i < end; ++i) part += term(i);
      sum += part;
    }
    return double(sum);
  });
}

// How many of selected(i) over [0, n) are -1; the rest must be 0.
template <class Selected>
double count(std::ptrdiff_t n, bool wide, const Selected selected) {
  return vectorised(wide, [=] {
    std::int64_t sum = 0;
    for (std::ptrdiff_t begin = 0; begin < n; begin += 16384) {
      const std::ptrdiff_t end = std::min(n, begin + 16384);
      std::int16_t part = 0;
      for (std::ptrdiff_t i = begin; i < end; ++i) part = std::int16_t(part - selected(i));
      sum += part;
    }
    return double(sum);
  });
}

// Sets out[i] = value(i) over [0, n).
template <class Value>
void fill(std::vector<std::int16_t>& out, std::ptrdiff_t n, bool wide, const Value value) {
  out.resize(n);
  vectorised(wide, [=, to = out.data()] {
    for (std::ptrdiff_t i = 0; i < n; ++i) to[i] = std::int16_t(value(i));
  });
}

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
