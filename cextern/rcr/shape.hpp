// Statistics that tell whether a window looks Gaussian. Each is scaled so that its spread over
// clean samples hardly depends on their size.
#pragma once

#include "rcr/centres.hpp"
#include "rcr/normal.hpp"
#include "rcr/vectors.hpp"

namespace rcr {

struct Shape {
  double skewness = 0;  // its size, times sqrt n
  double kurtosis = 0;  // the excess, times sqrt n
  double crowding = 0;  // how much narrower the narrowest half is than a Gaussian's, times sqrt n
};

// The light pass puts its bounds this many robust widths out, times Calibration::reach_limit.
// One clean sample in ten has a value so far from its true centre.
inline double nominal_reach(double n) { return chauvenet_limit(5 * n); }

// `centre` and `width` are robust estimates, and `half` is the window's narrowest half.
template <class Sample>
Shape shape_of(const Sample& sample, Window window, Window half, double centre, double width,
               bool wide_vectors) {
  const double scale = 1 / width;
  double sums[4][4] = {};  // by power, then by lane
  vectorised(wide_vectors, [&] {
    double local[4][4] = {};
    const auto add = [&](std::size_t i, std::size_t lane) {
      const double d = (sample[i] - centre) * scale;
      const double wd = sample.weight(i) * d, square = d * d;
      local[0][lane] += wd;
      local[1][lane] += wd * d;
      local[2][lane] += wd * square;
      local[3][lane] += wd * d * square;
    };
    std::size_t i = window.lo;
    for (; i + 4 <= window.hi; i += 4) {
      for (std::size_t lane = 0; lane < 4; ++lane) add(i + lane, lane);
    }
    for (; i < window.hi; ++i) add(i, 0);
    std::copy(&local[0][0], &local[0][0] + 16, &sums[0][0]);
  });
  const double per_weight = 1 / sample.weight(window);
  const auto moment = [&](int power) {
    const double* lanes = sums[power - 1];
    return ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) * per_weight;
  };
  const double mean = moment(1), square = mean * mean;
  const double variance = moment(2) - square;
  if (!(variance > 0)) return {};
  const double third = moment(3) - mean * (3 * moment(2) - 2 * square);
  const double fourth = moment(4) - mean * (4 * moment(3) - mean * (6 * moment(2) - 3 * square));

  constexpr double kGaussianHalf = 1.3489795;
  const double deviation = std::sqrt(variance);
  const double half_length = (sample[half.hi - 1] - sample[half.lo]) * scale;
  const double root_n = std::sqrt(sample.effective_size(window));
  return {std::abs(third) / (variance * deviation) * root_n,
          (fourth / (variance * variance) - 3) * root_n,
          (1 - half_length / (kGaussianHalf * deviation)) * root_n};
}

}  // namespace rcr
