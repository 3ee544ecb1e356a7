// The points that one window draws on, and how a polynomial sits among them.
#pragma once

#include "rcr/scans/polynomial.hpp"
#include "rcr/scans/verdict.hpp"

namespace rcr::scans {

// A point agrees with a fit within this many noise widths.
inline constexpr double kAgreement = 3;

// How the points lie about a polynomial. "Beneath" is the side away from the features.
struct Tally {
  double n = 0, n_agreeing = 0, n_beneath = 0;
  double mean_square = 0;  // of the agreeing points' heights
  Window reach;            // from the first agreeing point to the last
};

class Neighbourhood {
 public:
  Neighbourhood(const Series& series, const BaselineOptions& options)
      : series_(series), options_(options) {}

  // Takes the window's points, and the next nearest while too few lie outside the features.
  void gather(const Span& span, const std::uint8_t* in_feature = nullptr);

  Window points() const { return points_; }
  // As many of those asked for as the points can support.
  std::size_t terms() const { return std::min(options_.degree + 1, points_.size() / 2); }
  // The powers of Span::reduced, one column after another.
  const double* powers();

  // Fits the points i for which chosen(i) holds.
  template <class Chosen>
  Polynomial least_squares(std::size_t terms, const Chosen& chosen) {
    const std::size_t n = points_.size();
    double* values = &columns_[n * terms];
    std::size_t count = 0;
    for (std::size_t k = 0, i = points_.lo; k < n; ++k, ++i) {
      double term = 1 / series_.errors[i];
      values[count] = series_.y[i] * term;
      for (std::size_t j = 0; j < terms; ++j, term *= reduced_[k]) columns_[j * n + count] = term;
      count += chosen(i) ? 1 : 0;
    }
    return solve(terms, count);
  }

  // Sets the heights: the residuals in noise widths, positive on the features' side. The functions
  // below describe the last polynomial measured.
  void measure(const Polynomial& polynomial, const Verdict& verdict);
  double height(std::size_t i) const { return heights_[i - points_.lo]; }
  double median_distance();
  Tally tally(Window among) const;

 private:
  Polynomial solve(std::size_t terms, std::size_t count);

  const Series& series_;
  const BaselineOptions& options_;
  Window points_;
  std::vector<double> reduced_, heights_, columns_;
};

}  // namespace rcr::scans
