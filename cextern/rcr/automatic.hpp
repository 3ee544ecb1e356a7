// `automatic`: a light pass, and a deeper one only where the survivors do not look Gaussian.
#pragma once

#include "rcr/poisson.hpp"
#include "rcr/sequence.hpp"
#include "rcr/shape.hpp"
#include "rcr/small_samples.hpp"

namespace rcr {

struct Decision {
  Cut cut;  // its bounds are NaN if they follow from the kept values alone
  Method method;
};

// The light and deep passes on more than kSmallSample values.
template <class Sample>
Decision judge_large(const Sample& sample, std::size_t n, double step, const Context& context,
                     Scratch& scratch) {
  const Calibration& calibration = context.calibration;
  const Window all{0, n};
  Cut cut{all};
  double centre, width, reach;
  for (int round = 0;; ++round) {
    const std::size_t before = cut.window.size();
    centre = median(sample, cut.window);
    width = percentile_widths(sample, cut.window, centre, Sides::pooled).lower;
    width = std::max(width, kRoundingWidth * step);
    reach = width * nominal_reach(double(before)) *
            calibration.reach_limit(sample.effective_size(cut.window));
    cut = {within(sample.x, cut.window, centre - reach, centre + reach), centre - reach,
           centre + reach};
    if (cut.window.size() < 2) return {{all}, Method::light};  // one weight outweighs the rest
    if (16 * cut.window.size() > 15 * before || round == 3) break;
  }
  if (!(width > 0)) return {cut, Method::light};

  const Window half = narrowest_half(sample, cut.window);
  const Shape shape = shape_of(sample, cut.window, half, centre, width, context.wide_vectors);
  const double effective_n = sample.effective_size(cut.window);
  const std::size_t just_outside =
      within(sample.x, all, centre - 2 * reach, centre + 2 * reach).size() - cut.window.size();
  const bool gaussian = just_outside < 2 &&
                        shape.skewness <= calibration.skewness_limit(effective_n) &&
                        shape.kurtosis <= calibration.kurtosis_limit(effective_n) &&
                        shape.crowding <= calibration.crowding_limit(effective_n);
  if (gaussian) return {cut, Method::light};

  const std::optional<Cut> deeper = deep_pass(sample, n, cut.window, half, step, scratch.sums);
  return deeper ? Decision{*deeper, Method::deep} : Decision{cut, Method::light};
}

// Widens a window to whole runs of equal values and, on a lattice, to the median's neighbours.
template <class T>
Window whole_runs(const T* x, std::size_t n, Window window, double step) {
  if (window.size() == n) return window;
  const Window all{0, n};
  if (step > 0) {
    const double middle = median(Plain<T>{x}, window);
    const Window near = within(x, all, middle - 1.25 * step, middle + 1.25 * step);
    if (near.size()) window = {std::min(window.lo, near.lo), std::max(window.hi, near.hi)};
  }
  return {run_at(x, all, window.lo).lo, run_at(x, all, window.hi - 1).hi};
}

// Judges n >= 3 sorted values. `spread` is scratch space for the sample with its ties spread.
template <class Sample>
Decision run_automatic(const Sample& sample, std::size_t n, double quantum, const Context& context,
                       Scratch& scratch, std::vector<double>& spread) {
  const auto lattice_step = [&] { return std::isnan(quantum) ? find_step(sample.x, n) : quantum; };
  Decision decision{{{0, n}}, Method::light};
  double step;
  if (n <= kSmallSample) {
    const WindowScatter scatter(sample.x, n);
    decision.cut.window = scatter.kept(context.calibration, 0);
    if (decision.cut.window.size() == n) return decision;  // a lattice could only spare more
    step = lattice_step();
    if (step > 0) decision.cut.window = scatter.kept(context.calibration, step);
  } else if ((step = lattice_step()) > 0) {
    spread_ties(sample.x, n, step, spread);
    decision = judge_large(sample.with_values(spread.data()), n, step, context, scratch);
  } else {
    decision = judge_large(sample, n, 0, context, scratch);
  }

  if (step > 0 && (decision.cut.window.size() < n || decision.method == Method::deep)) {
    if (const auto cut = poisson_pass(sample.x, n, step, scratch.sums))
      return {*cut, Method::poisson};
  }
  decision.cut.window = whole_runs(sample.x, n, decision.cut.window, step);
  return decision;
}

}  // namespace rcr
