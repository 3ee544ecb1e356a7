// One scan's usable points, and the windows that cover them.
#pragma once

#include <algorithm>
#include <vector>

#include "rcr/scans/baseline.hpp"

namespace rcr::scans {

// The upper median of n >= 1 values, which it reorders.
inline double quick_median(double* values, std::size_t n) {
  std::nth_element(values, values + n / 2, values + n);
  return values[n / 2];
}

// A window speaks for x in [from, to]. It may draw on any point of its segment, which is a stretch
// without gaps.
struct Span {
  double from, to;
  Window points, segment;

  double centre() const { return from + (to - from) / 2; }
  // -1 at `from` and 1 at `to`.
  double reduced(double x) const { return to > from ? (x - centre()) / (to - from) * 2 : 0; }
};

struct Series {
  // Points in segments too short to have an outlier are left out.
  Series(const Scan& scan, const BaselineOptions& options);

  std::size_t size() const { return x.size(); }

  std::vector<std::size_t> source;  // each point's place in the scan
  std::vector<double> x, y;
  std::vector<double> errors;  // over their median; all 1 if the scan has none
  std::vector<Window> segments;
  std::vector<Span> spans;  // both ends ascend
};

}  // namespace rcr::scans
