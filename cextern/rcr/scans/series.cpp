#include "rcr/scans/series.hpp"

#include <algorithm>
#include <cmath>

namespace rcr::scans {
namespace {

constexpr double kWindowsPerScale = 8;
constexpr std::size_t kShortestSegment = 3;

void collect_points(const Scan& scan, double max_gap, Series& series) {
  std::vector<std::size_t>& source = series.source;
  std::size_t start = 0;
  const auto close_segment = [&] {
    if (source.size() - start < kShortestSegment) return source.resize(start);
    series.segments.push_back({start, source.size()});
    start = source.size();
  };
  for (std::size_t i = 0; i < scan.size; ++i) {
    const double error = scan.errors ? scan.errors[i] : 1;
    if (!(std::isfinite(scan.y[i]) && std::isfinite(error) && error > 0)) continue;
    if (source.size() > start && scan.x[i] - scan.x[source.back()] > max_gap) close_segment();
    source.push_back(i);
  }
  close_segment();
  for (const std::size_t i : source) {
    series.x.push_back(scan.x[i]);
    series.y.push_back(scan.y[i]);
    series.errors.push_back(scan.errors ? scan.errors[i] : 1);
  }
}

void normalise(std::vector<double>& errors) {
  std::vector<double> copy = errors;
  const double middle = quick_median(copy.data(), copy.size());
  // The limits keep the squares of the weights finite.
  for (double& error : errors) error = std::clamp(error / middle, 1e-30, 1e30);
}

// Windows are centred on the scan's own points, usable or not, so there are never more of them.
void cover(const Scan& scan, Window segment, double scale, Series& series) {
  const double* x = series.x.data();
  const double first = x[segment.lo], last = x[segment.hi - 1];
  const auto add = [&](double from, double to) {
    const double* lo = std::lower_bound(x + segment.lo, x + segment.hi, from);
    const double* hi = std::upper_bound(lo, x + segment.hi, to);
    series.spans.push_back({from, to, {std::size_t(lo - x), std::size_t(hi - x)}, segment});
  };
  add(first, std::min(first + scale, last));
  if (first + scale >= last) return;
  for (std::size_t i = series.source[segment.lo]; i < series.source[segment.hi - 1]; ++i) {
    const double from = scan.x[i] - scale / 2, to = scan.x[i] + scale / 2;
    if (to >= last) break;
    if (from - series.spans.back().from > scale / kWindowsPerScale * 0.99) add(from, to);
  }
  add(std::max(last - scale, series.spans.back().from), last);
}

}  // namespace

Series::Series(const Scan& scan, const BaselineOptions& options) {
  collect_points(scan, options.max_gap, *this);
  if (scan.errors && size()) normalise(errors);
  for (const Window segment : segments) cover(scan, segment, options.scale, *this);
}

}  // namespace rcr::scans
