// What the residuals about a trial baseline say: the noise, the outliers and the features.
#pragma once

#include "rcr/rejector.hpp"
#include "rcr/scans/series.hpp"

namespace rcr::scans {

// The merged fit at each point, and its variance for unit errors.
struct Trial {
  std::vector<double> values, variances;
};

struct Verdict {
  std::vector<double> noise;  // the standard deviation of each point
  std::vector<std::uint8_t> rejected;
  std::vector<std::uint8_t> in_feature;  // part of a run of points that lie to one side together
  std::vector<std::uint8_t> vouched;     // on the baseline, by a window that leaves no doubt
  double side = 1;                       // the sign of most outliers
  double imbalance = 1;                  // roughly, how many times commoner they are; at least 1

  bool left_out(std::size_t i) const { return rejected[i] || in_feature[i]; }
};

// Which features to look for. Those on the rarer side are, at first, mostly flaws of the trial.
enum class Search { none, common_side, both_sides };

// An early trial's own errors widen the residuals, but hardly change from one point to the next.
enum class Noise { point_to_point, whole };

class Judge {
 public:
  Judge(const Series& series, const Context& context, const Options& options);

  Verdict operator()(const Trial& trial, Search search, Noise kind) const;

  // The width of the residuals outside the features, for unit error.
  double noise(const Trial& trial, const Verdict& verdict) const;

 private:
  // Over the errors, and corrected for the pull of each point on the fit.
  std::vector<double> residuals(const Trial& trial) const;
  // Sets the noise and the rejected points, and returns the span of correlation of the rest.
  double judge_block(Window block, const double* residuals, Rejector& rejector,
                     Verdict& verdict) const;

  const Series& series_;
  const Context& context_;
  Options options_;
  std::size_t n_blocks_;
  double step_;  // of the lattice of y
  std::vector<std::uint8_t> padding_;
};

}  // namespace rcr::scans
