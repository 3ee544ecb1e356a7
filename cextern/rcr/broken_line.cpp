#include "rcr/broken_line.hpp"

#include "rcr/vectors.hpp"

namespace rcr {

// With r the line's residuals and h = max(x - knot, 0), a knot lowers chi2 by (h.r)^2 / |h'|^2,
// where h' is the part of h orthogonal to x. Sums from the far end give every knot in one sweep.
LineFit LineFitter::fit(std::size_t n_points) {
  const double scale = unit_scale(y_[n_points - 1]);
  const std::size_t padded = (n_points + 3) / 4 * 4;
  for (std::size_t i = n_points; i < padded; ++i) x_[i] = y_[i] = w_[i] = 0;

  double xx = 0, slope = 0, chi2 = 0;
  vectorised(wide_vectors_, [&] {
    for (std::size_t i = 0; i < padded; ++i) x_[i] = inner_quantile(x_[i]);
    for (std::size_t i = 0; i < padded; ++i) y_[i] *= scale;
    xx = sum_of(padded, [&](std::size_t i) { return w_[i] * x_[i] * x_[i]; });
    slope = sum_of(padded, [&](std::size_t i) { return w_[i] * x_[i] * y_[i]; }) / xx;
    const double line = slope;
    for (std::size_t i = 0; i < padded; ++i) y_[i] -= line * x_[i];
    chi2 = sum_of(padded, [&](std::size_t i) { return w_[i] * y_[i] * y_[i]; });
  });
  LineFit result{slope / scale};
  if (n_points < 3) return result;

  const double per_xx = 1 / xx;
  double sw = 0, sx = 0, sxx = 0, sr = 0, sxr = 0;
  double best_hr = 0, best_hx = 0, best_norm = 1, best_gain = 0;
  for (std::size_t i = n_points - 1; i >= 2; --i) {
    const double wx = w_[i] * x_[i];
    sw += w_[i];
    sx += wx;
    sxx += wx * x_[i];
    sr += w_[i] * y_[i];
    sxr += wx * y_[i];
    const double knot = x_[i - 1];
    const double hx = sxx - knot * sx;
    const double hr = sxr - knot * sr;
    const double norm = hx - knot * (sx - knot * sw) - hx * hx * per_xx;
    if (hr * hr > best_gain * norm && norm > 1e-13 * sxx) {
      best_gain = hr * hr / norm;
      best_hr = hr;
      best_hx = hx;
      best_norm = norm;
    }
  }
  result.broken = (slope - best_hr / best_norm * best_hx * per_xx) / scale;
  result.evidence = chi2 > best_gain ? best_gain / (chi2 - best_gain) : kInfinity;
  return result;
}

}  // namespace rcr
