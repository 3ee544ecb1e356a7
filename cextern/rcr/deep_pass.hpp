// The deep pass of `automatic`, for samples whose contaminants overlap the clean values.
#pragma once

#include <cstdlib>
#include <optional>

#include "rcr/centres.hpp"
#include "rcr/criterion.hpp"

namespace rcr {
inline double knob(const char* name, double fallback) {
  const char* v = std::getenv(name);
  return v ? std::atof(v) : fallback;
}

struct Cut {
  Window window;
  double lower = kNaN;
  double upper = kNaN;
};

// The centre is the mean of the values within this many widths of it.
inline const double kCoreWidths = knob("CORE", 1.7);
// Values in this shell, in widths from the centre, count the contaminants near each side.
inline const double kShellStart = knob("S0", 3), kShellEnd = knob("S1", 6);
inline const double kGaussianInShell = 0.5 * std::erfc(kShellStart / std::sqrt(2));
// Clean values that a side may lose: a fixed few, and a share of those contaminants.
inline const double kLossAllowed = knob("LOSS", 0.1), kLossPerContaminant = knob("Q", 0.1);
inline const double kNearestCut = knob("ZMIN", 2);
inline const double kInflate = knob("INFL", 1.5);
inline const double kStart = knob("START", 1.0);
inline const double kTol = knob("TOL", 0.02);

// Alternates between the centre, the narrower side's percentile width and the cuts, until they
// settle. Each cut is Chauvenet's, with the clean values that it may lose raised in proportion to
// the contaminants seen just beyond it. Values may come back. Gives nothing if the width collapses.
template <class Sample>
std::optional<Cut> deep_pass(const Sample& sample, std::size_t n, Window start, Window half,
                             double step, std::vector<Moments>& storage) {
  const Window all{0, n};
  const double half_length = sample[half.hi - 1] - sample[half.lo];
  if (!(half_length > 0)) return std::nullopt;
  RunningSums<Sample> sums(sample, storage);
  sums.build(all, half.lo + half.size() / 2, half_length);

  const auto width_about = [&](double centre, Window window) {
    const double width =
        percentile_widths(sample, window, centre, Sides::narrower).judging(Sides::narrower).lower;
    // The narrower of two noisy widths is too small, more so in a small sample.
    const double allowance = 1 + kInflate / std::sqrt(sample.effective_size(window));
    return std::max(width * allowance, kRoundingWidth * step);
  };
  const std::size_t least_kept = std::min<std::size_t>((n + 1) / 2, 30);
  double centre = median(sample, half);
  double width = std::min(width_about(centre, start), kStart * half_length);
  std::optional<Cut> cut;
  for (int round = 0; round < 100; ++round) {
    if (!(width > 0)) return std::nullopt;
    const auto range = [&](double from, double to) {
      return within(sample.x, all, centre + from * width, centre + to * width);
    };
    const Window core = range(-kCoreWidths, kCoreWidths);
    if (core.size() == 0) break;
    const double previous_centre = centre, previous_width = width;
    centre = sums.mean(sums.over(core));

    const Window kept = cut ? cut->window : start;
    const double n_kept = double(kept.size());
    const auto reach = [&](Window shell) {
      const double seen = sample.weight(shell) / sample.weight(kept) * n_kept;
      const double loss =
          kLossAllowed + kLossPerContaminant * std::max(seen - kGaussianInShell * n_kept, 0.0);
      return std::max(chauvenet_limit(std::ceil(n_kept / (4 * loss))), kNearestCut);
    };
    Cut next;
    next.lower = centre - reach(range(-kShellEnd, -kShellStart)) * width;
    next.upper = centre + reach(range(kShellStart, kShellEnd)) * width;
    next.window = within(sample.x, all, next.lower, next.upper);
    if (next.window.size() >= least_kept) {
      cut = next;
    } else if (cut) {
      break;
    }
    width = width_about(centre, cut ? cut->window : start);
    const double change = std::abs(centre - previous_centre) + std::abs(width - previous_width);
    if (change < kTol * width) break;
  }
  return cut;
}

}  // namespace rcr
