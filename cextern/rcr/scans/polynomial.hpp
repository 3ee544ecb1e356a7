// A fitted polynomial, with its variance.
#pragma once

#include <algorithm>
#include <array>

#include "rcr/modeling/triangle.hpp"
#include "rcr/scans/baseline.hpp"

namespace rcr::scans {

// The terms that a window may add where the baseline bends too much for the degree asked for.
inline constexpr std::size_t kExtraTerms = 2;

class Polynomial {
 public:
  static constexpr std::size_t kMostTerms = kMaxDegree + 1 + kExtraTerms;

  Polynomial() = default;

  // `r` factors the weighted powers, so the variance at u is |(1, u, u^2, ...) R^-1|^2.
  Polynomial(const double* ascending, std::size_t terms, const modeling::Triangle& r)
      : terms_(terms) {
    std::copy_n(ascending, terms, coefficients_.begin());
    for (std::size_t column = 0; column < terms; ++column) {
      double inverse[kMostTerms] = {};
      inverse[column] = 1;
      r.solve(inverse);
      for (std::size_t j = 0; j <= column; ++j) {
        for (std::size_t k = 0; k <= column; ++k) uncertainty_[j + k] += inverse[j] * inverse[k];
      }
    }
  }

  // False for a fit that failed.
  explicit operator bool() const { return terms_ > 0; }
  std::size_t terms() const { return terms_; }

  double value(double u) const { return evaluate(coefficients_.data(), terms_, u); }
  // For unit errors.
  double variance(double u) const { return evaluate(uncertainty_.data(), 2 * terms_ - 1, u); }

 private:
  static double evaluate(const double* ascending, std::size_t count, double u) {
    double sum = 0;
    while (count-- > 0) sum = sum * u + ascending[count];
    return sum;
  }

  std::size_t terms_ = 0;
  std::array<double, kMostTerms> coefficients_{};
  std::array<double, 2 * kMostTerms - 1> uncertainty_{};
};

}  // namespace rcr::scans
