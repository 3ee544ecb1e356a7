#include "rcr/scans/window_fit.hpp"

namespace rcr::scans {
namespace {

constexpr std::size_t kSubsets = 40;
// A window widens until this share of its own number of points lies outside the features...
constexpr double kCleanShare = 0.8;
// ...or it is this many scales wide.
constexpr double kWidest = 2;
// In noise widths: the points that a fit takes, and the most that one point can count against it.
constexpr double kAgreement = 3;
constexpr double kCap = 2.5;
// Points on the rarer side count up to this many times as much.
constexpr double kMostImbalance = 2;
constexpr double kWrong = 20, kQ = 2;
constexpr int kPeelings = 5;
constexpr int kRefits = 2;

// The variance at u is the sum of the squares of (1, u, u^2, ...) R^-1.
Polynomial with_variance(const double* coefficients, std::size_t terms,
                         const modeling::Triangle& r) {
  Polynomial polynomial{terms};
  std::copy(coefficients, coefficients + terms, polynomial.coefficients.begin());
  for (std::size_t column = 0; column < terms; ++column) {
    double inverse[Polynomial::kMostTerms] = {};
    inverse[column] = 1;
    r.solve(inverse);
    for (std::size_t j = 0; j <= column; ++j) {
      for (std::size_t k = 0; k <= column; ++k)
        polynomial.uncertainty[j + k] += inverse[j] * inverse[k];
    }
  }
  return polynomial;
}

}  // namespace

WindowFitter::WindowFitter(const Series& series, const BaselineOptions& options,
                           const Context& context)
    : series_(series), options_(options), fitter_(context, {options.rejection, 0, kSubsets}) {}

void WindowFitter::gather(const Span& span, const Verdict* verdict) {
  const double* x = series_.x.data();
  const auto clean = [&](std::size_t i) { return !verdict || !verdict->in_feature[i]; };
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
                          wider.size() > 4 * std::max(span.points.size(), fewest);
    if (too_wide && points_.size() >= fewest) break;
    n_clean += clean(downward ? wider.lo : points_.hi);
    points_ = wider;
  }

  const std::size_t n = points_.size();
  terms_ = std::min(options_.degree + 1, n / 2);
  reduced_.resize(n);
  for (std::size_t k = 0; k < n; ++k) reduced_[k] = span.reduced(x[points_.lo + k]);
  heights_.resize(n);
  kept_.resize(n);
  columns_.resize(n * (terms_ + 1));
}

void WindowFitter::mark_reach(WindowFit& fit) const {
  fit.first = kInfinity;
  fit.last = -kInfinity;
  for (std::size_t k = 0; k < kept_.size(); ++k) {
    if (!kept_[k]) continue;
    fit.last = series_.x[points_.lo + k];
    fit.first = std::min(fit.first, fit.last);
  }
}

WindowFit WindowFitter::robust(const Span& span) {
  gather(span, nullptr);
  const std::size_t n = points_.size();
  for (std::size_t k = 0; k < n * terms_; ++k)
    columns_[k] = k < n ? 1 : columns_[k - n] * reduced_[k % n];
  // Repeated x may leave too few places for the highest powers.
  for (std::size_t terms = terms_; terms > 0; --terms) {
    curve_.assign(columns_.data(), n, terms);
    const modeling::Fit& found = fitter_.fit(curve_, &series_.y[points_.lo],
                                             &series_.errors[points_.lo], nullptr, kept_.data());
    if (found.status != modeling::Status::ok) continue;
    WindowFit fit{with_variance(found.parameters.data(), terms, fitter_.triangle()),
                  found.result.sigma};
    mark_reach(fit);
    return fit;
  }
  return {};
}

// `chosen` takes a place in the window and the same point's place in the series.
template <class Chosen>
Polynomial WindowFitter::least_squares(const Chosen& chosen) {
  const std::size_t n = points_.size();
  double* values = &columns_[n * terms_];
  std::size_t count = 0;
  for (std::size_t k = 0, i = points_.lo; k < n; ++k, ++i) {
    double term = 1 / series_.errors[i];
    values[count] = series_.y[i] * term;
    for (std::size_t j = 0; j < terms_; ++j, term *= reduced_[k]) columns_[j * n + count] = term;
    count += chosen(k, i) ? 1 : 0;
  }
  if (count <= terms_) return {};
  double storage[Polynomial::kMostTerms * (Polynomial::kMostTerms + 1)];
  const modeling::Triangle r(storage, terms_);
  r.factor(columns_.data(), n, count, values);
  double coefficients[Polynomial::kMostTerms];
  for (std::size_t j = 0; j < terms_; ++j) coefficients[j] = r.z(j);
  r.solve(coefficients);
  return with_variance(coefficients, terms_, r);
}

void WindowFitter::measure(const Polynomial& polynomial, const Verdict& verdict) {
  for (std::size_t k = 0, i = points_.lo; i < points_.hi; ++k, ++i)
    heights_[k] = verdict.side * (series_.y[i] - polynomial.value(reduced_[k])) / verdict.noise[i];
}

// Sinks from the trial to the side away from the features, which finds the baseline even where
// they cover most of the window.
Polynomial WindowFitter::envelope(const Trial& trial, const Verdict& verdict) {
  constexpr double kSkin = 0.5;
  Polynomial polynomial = least_squares([&](std::size_t, std::size_t i) {
    return verdict.side * (series_.y[i] - trial.values[i]) < kSkin * verdict.noise[i];
  });
  for (int round = 0; round < kPeelings && polynomial.terms; ++round) {
    measure(polynomial, verdict);
    const Polynomial lower =
        least_squares([&](std::size_t k, std::size_t) { return heights_[k] < kSkin; });
    if (!lower.terms) break;
    polynomial = lower;
  }
  return polynomial;
}

// Refits the points that agree, and leaves the last fit's heights_.
Polynomial WindowFitter::settle(Polynomial polynomial, const Verdict& verdict) {
  const double lowest = -kAgreement * std::sqrt(std::min(verdict.imbalance, kMostImbalance));
  for (int round = 0; polynomial.terms; ++round) {
    measure(polynomial, verdict);
    if (round == kRefits) break;
    polynomial = least_squares([&](std::size_t k, std::size_t i) {
      return heights_[k] > lowest && heights_[k] < kAgreement && !verdict.in_feature[i];
    });
  }
  return polynomial;
}

WindowFit WindowFitter::refined(const Span& span, const Polynomial& previous, const Trial& trial,
                                const Verdict& verdict, bool try_envelope) {
  gather(span, &verdict);
  const double imbalance = std::min(verdict.imbalance, kMostImbalance);
  const double n = double(points_.size());
  WindowFit best;
  double least_cost = kInfinity;
  const auto consider = [&](const Polynomial& start) {
    const Polynomial polynomial = settle(start, verdict);
    if (!polynomial.terms) return;
    double cost = 0, n_agreeing = 0, n_beneath = 0;
    for (const double height : heights_)
      cost += std::min(height * height, kCap * kCap * (height < 0 ? imbalance : 1));
    if (!(cost < least_cost)) return;
    least_cost = cost;
    for (std::size_t k = 0; k < heights_.size(); ++k) {
      n_agreeing += kept_[k] = std::abs(heights_[k]) < kAgreement;
      n_beneath += heights_[k] < -kAgreement;
    }
    const double doubt = 1 + kWrong * (imbalance - 1) * n_beneath / n;
    best = {polynomial, 0, std::pow((n_agreeing + 1) / n, kQ) / (doubt * doubt)};
    mark_reach(best);
  };
  consider(least_squares([&](std::size_t, std::size_t i) { return !verdict.left_out(i); }));
  consider(previous);
  if (try_envelope) consider(envelope(trial, verdict));
  return best;
}

}  // namespace rcr::scans
