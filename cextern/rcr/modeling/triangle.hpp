// The QR factorisation of small and tall matrices. Of Q only its product with one vector is kept.
#pragma once

#include <cstddef>

namespace rcr::modeling {

// Adds in four chains, which the compiler may put in one vector.
template <class Term>
double sum_over(std::size_t n, const Term& term) {
  double sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    for (std::size_t lane = 0; lane < 4; ++lane) sums[lane] += term(i + lane);
  }
  for (; i < n; ++i) sums[0] += term(i);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double dot(const double* a, const double* b, std::size_t n) {
  return sum_over(n, [&](std::size_t i) { return a[i] * b[i]; });
}

// A view of m rows of m + 1 numbers: the upper triangle R, and then z = Q' b.
class Triangle {
 public:
  static std::size_t size(std::size_t m) { return m * (m + 1); }
  Triangle(double* storage, std::size_t m) : at_(storage), m_(m) {}

  double& operator()(std::size_t row, std::size_t column) const {
    return at_[row * (m_ + 1) + column];
  }
  double& z(std::size_t row) const { return (*this)(row, m_); }

  // Modified Gram-Schmidt on m columns of n numbers, `stride` apart, and on b unless it is null.
  // It overwrites both. A column that the earlier ones span, or that is not finite, gets a row of
  // zeros, and the functions below leave its parameter out. Returns the rank.
  std::size_t factor(double* columns, std::size_t stride, std::size_t n, double* b) const;

  // Replaces v by the solution x of R x = v.
  void solve(double* v) const;
  // Replaces each row a of m columns of n numbers, `stride` apart, by a R^-1.
  void whiten(double* columns, std::size_t stride, std::size_t n) const;
  // Writes R v.
  void multiply(const double* v, double* product) const;
  // The squared length of a column of R, and so of the matrix that was factored.
  double column_square(std::size_t column) const;

 private:
  double* at_;
  std::size_t m_;
};

}  // namespace rcr::modeling
