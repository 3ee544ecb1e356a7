#include "rcr/scans/neighbourhood.hpp"

#include <cmath>

namespace rcr::scans {
namespace {

// A window widens until this share of its own number of points lies outside the features...
constexpr double kCleanShare = 0.8;
// ...or it is this many scales wide...
constexpr double kWidest = 2;
// ...or, beside a dense clump, it holds this many times its own points. That keeps the cost linear.
constexpr std::size_t kFullest = 4;

}  // namespace

void Neighbourhood::gather(const Span& span, const std::uint8_t* in_feature) {
  const double* x = series_.x.data();
  const auto clean = [&](std::size_t i) { return !in_feature || !in_feature[i]; };
  const std::size_t fewest = 2 * (options_.degree + 1) + 1;
  const double wanted = std::max(kCleanShare * double(span.points.size()), double(fewest));
  points_ = span.points;
  double n_clean = 0;
  for (std::size_t i = points_.lo; i < points_.hi; ++i) n_clean += clean(i);
  while (n_clean < wanted && points_.size() < span.segment.size()) {
    const bool downward = points_.hi == span.segment.hi ||
                          (points_.lo > span.segment.lo &&
                           span.centre() - x[points_.lo - 1] < x[points_.hi] - span.centre());
    const Window wider{points_.lo - downward, points_.hi + !downward};
    const bool too_wide = x[wider.hi - 1] - x[wider.lo] > kWidest * options_.scale ||
                          wider.size() > kFullest * std::max(span.points.size(), fewest);
    if (too_wide && points_.size() >= fewest) break;
    n_clean += clean(downward ? wider.lo : points_.hi);
    points_ = wider;
  }

  const std::size_t n = points_.size();
  reduced_.resize(n);
  for (std::size_t k = 0; k < n; ++k) reduced_[k] = span.reduced(x[points_.lo + k]);
  heights_.resize(n);
  columns_.resize(n * (terms() + kExtraTerms + 1));
}

const double* Neighbourhood::powers() {
  const std::size_t n = points_.size();
  for (std::size_t k = 0; k < n * terms(); ++k)
    columns_[k] = k < n ? 1 : columns_[k - n] * reduced_[k % n];
  return columns_.data();
}

Polynomial Neighbourhood::solve(std::size_t terms, std::size_t count) {
  if (count <= terms) return {};
  const std::size_t n = points_.size();
  double storage[Polynomial::kMostTerms * (Polynomial::kMostTerms + 1)];
  const modeling::Triangle r(storage, terms);
  r.factor(columns_.data(), n, count, &columns_[n * terms]);
  double coefficients[Polynomial::kMostTerms];
  for (std::size_t j = 0; j < terms; ++j) coefficients[j] = r.z(j);
  r.solve(coefficients);
  return {coefficients, terms, r};
}

void Neighbourhood::measure(const Polynomial& polynomial, const Verdict& verdict) {
  for (std::size_t k = 0, i = points_.lo; i < points_.hi; ++k, ++i) {
    const double height = (series_.y[i] - polynomial.value(reduced_[k])) / verdict.noise[i];
    heights_[k] = std::isnan(height) ? kInfinity : verdict.side * height;
  }
}

double Neighbourhood::median_distance() {
  const std::size_t n = points_.size();
  double* distances = columns_.data();
  for (std::size_t k = 0; k < n; ++k) distances[k] = std::abs(heights_[k]);
  return quick_median(distances, n);
}

Tally Neighbourhood::tally(Window among) const {
  Tally tally;
  tally.n = double(among.size());
  double squares = 0;
  for (std::size_t i = among.lo; i < among.hi; ++i) {
    tally.n_beneath += height(i) < -kAgreement;
    if (std::abs(height(i)) >= kAgreement) continue;
    tally.reach = {tally.n_agreeing > 0 ? tally.reach.lo : i, i + 1};
    tally.n_agreeing += 1;
    squares += height(i) * height(i);
  }
  tally.mean_square = squares / std::max(tally.n_agreeing, 1.0);
  return tally;
}

}  // namespace rcr::scans
