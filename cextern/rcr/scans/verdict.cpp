#include "rcr/scans/verdict.hpp"

#include <cmath>

#include "rcr/scans/features.hpp"

namespace rcr::scans {
namespace {

// The noise is measured apart in blocks of at least this many points and windows' widths.
constexpr std::size_t kBlockPoints = 300;
constexpr std::size_t kBlockScales = 4;
constexpr std::size_t kShortestPadding = 32;
// Rounding error in a fit, relative to the values.
constexpr double kPrecision = 1e-12;
// On a lattice the neighbouring values are never outliers.
constexpr double kLatticeReach = 1.25;
constexpr double kClearOutlier = 3;
// Above this imbalance, the features lie on one side.
constexpr double kOneSided = 2;
constexpr double kLeastWhiteShare = 0.5;
// Points that a fit barely reaches would otherwise have their residuals blown up.
constexpr double kMostLeverage = 0.4;

std::size_t count_blocks(const Series& series) {
  std::size_t covered = 0;
  for (const Span& span : series.spans) covered += span.points.size();
  const std::size_t length = std::max(kBlockPoints, kBlockScales * covered / series.spans.size());
  return std::max<std::size_t>(series.size() / length, 1);
}

double lattice_of(std::vector<double> values, const Context& context) {
  context.sort(values.data(), values.size());
  return find_step(values.data(), values.size());
}

double typical_size(const std::vector<double>& y, Window block) {
  std::vector<double> sizes(block.size());
  for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = std::abs(y[block.lo + k]);
  return quick_median(sizes.data(), sizes.size());
}

// Long runs of one value, which say nothing about the noise; unless most of the series is so.
std::vector<std::uint8_t> find_padding(const std::vector<double>& y) {
  std::vector<std::uint8_t> padding(y.size());
  std::size_t total = 0;
  for (std::size_t lo = 0, hi = 0; lo < y.size(); lo = hi) {
    while (hi < y.size() && y[hi] == y[lo]) ++hi;
    if (hi - lo < kShortestPadding) continue;
    std::fill(padding.data() + lo, padding.data() + hi, std::uint8_t{1});
    total += hi - lo;
  }
  if (2 * total > y.size()) padding.assign(y.size(), 0);
  return padding;
}

void find_side(const std::vector<double>& heights, Verdict& verdict) {
  double above = 0, below = 0;
  for (const double height : heights) {
    above += height > kClearOutlier;
    below += height < -kClearOutlier;
  }
  verdict.side = above >= below ? 1 : -1;
  const double by_chance = 1 + 0.01 * double(heights.size());
  verdict.imbalance = std::max(std::max(above, below) / (std::min(above, below) + by_chance), 1.0);
}

}  // namespace

Judge::Judge(const Series& series, const Context& context, const Options& options)
    : series_(series),
      context_(context),
      options_(options),
      n_blocks_(count_blocks(series)),
      step_(lattice_of(series.y, context)),
      padding_(find_padding(series.y)) {
  options_.quantum = 0;  // residuals lie on no lattice
}

std::vector<double> Judge::residuals(const Trial& trial) const {
  std::vector<double> residuals(series_.size());
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const double error = series_.errors[i];
    const double leverage = trial.variances[i] / (error * error + trial.variances[i]);
    const double residual =
        (series_.y[i] - trial.values[i]) / error / std::sqrt(1 - std::min(leverage, kMostLeverage));
    residuals[i] = std::isnan(residual) ? 1e300 : std::clamp(residual, -1e300, 1e300);
  }
  return residuals;
}

double Judge::judge_block(Window block, const double* residuals, Rejector& rejector,
                          Verdict& verdict) const {
  std::vector<double> sorted;
  for (std::size_t i = block.lo; i < block.hi; ++i) {
    if (!padding_[i]) sorted.push_back(residuals[i]);
  }
  if (sorted.empty()) sorted.assign(residuals + block.lo, residuals + block.hi);
  const Result result = rejector.reject(sorted.data(), sorted.size());
  const double typical = typical_size(series_.y, block);
  double squares = 0, products = 0;
  for (std::size_t i = block.lo; i < block.hi; ++i) {
    const double error = series_.errors[i], residual = residuals[i];
    const double resolution =
        std::max(kLatticeReach * step_, kPrecision * (typical + std::abs(series_.y[i])));
    verdict.noise[i] =
        std::max({result.sigma * error, resolution / kClearOutlier, step_ / 2, 1e-300});
    verdict.rejected[i] = (residual < result.lower_bound || residual > result.upper_bound) &&
                          std::abs(residual) * error > resolution;
    if (i == block.lo || verdict.rejected[i] || verdict.rejected[i - 1]) continue;
    const double height = residual * error / verdict.noise[i];
    const double previous = residuals[i - 1] * series_.errors[i - 1] / verdict.noise[i - 1];
    squares += (height * height + previous * previous) / 2;
    products += height * previous;
  }
  const double correlation = squares > 0 ? std::clamp(products / squares, 0.0, 0.999) : 0;
  return (1 + correlation) / (1 - correlation);
}

Verdict Judge::operator()(const Trial& trial, Search search, Noise kind) const {
  const std::size_t n = series_.size();
  const std::vector<std::uint8_t> none(n);
  Verdict verdict{std::vector<double>(n), none, none, none};
  std::vector<double> heights = residuals(trial), spans(n);
  Rejector rejector(context_, options_);
  for (std::size_t k = 0; k < n_blocks_; ++k) {
    context_.interrupt.check();
    const Window block{k * n / n_blocks_, (k + 1) * n / n_blocks_};
    const double span = judge_block(block, heights.data(), rejector, verdict);
    std::fill(spans.data() + block.lo, spans.data() + block.hi, span);
    if (kind == Noise::whole) continue;
    const double white_share = std::max(std::sqrt(2 / (1 + span)), kLeastWhiteShare);
    for (std::size_t i = block.lo; i < block.hi; ++i) verdict.noise[i] *= white_share;
  }
  for (std::size_t i = 0; i < n; ++i)
    heights[i] = (series_.y[i] - trial.values[i]) / verdict.noise[i];
  find_side(heights, verdict);

  if (search == Search::none) return verdict;
  for (const double side : {verdict.side, -verdict.side}) {
    const auto height = [&](std::size_t i) { return side * heights[i]; };
    for (const Window segment : series_.segments)
      flag_features(segment, height, spans.data(), verdict.in_feature.data());
    if (search == Search::common_side && verdict.imbalance > kOneSided) break;
  }
  return verdict;
}

double Judge::noise(const Trial& trial, const Verdict& verdict) const {
  std::vector<double> values = residuals(trial);
  // Residuals near a coarse lattice fall in clumps, and RCR would measure only one of them.
  const bool on_lattice = step_ > 0;
  std::size_t count = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!(padding_[i] || verdict.in_feature[i] || (on_lattice && verdict.rejected[i])))
      values[count++] = values[i];
  }
  if (!on_lattice) return Rejector(context_, options_).reject(values.data(), count).sigma;
  double squares = 0;
  for (std::size_t k = 0; k < count; ++k) squares += (values[k] / step_) * (values[k] / step_);
  return step_ * std::sqrt(squares / double(count));
}

}  // namespace rcr::scans
