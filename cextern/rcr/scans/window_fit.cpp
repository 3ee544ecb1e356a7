#include "rcr/scans/window_fit.hpp"

namespace rcr::scans {
namespace {

// Enough to hold a clean subset nearly always; the other windows cover for the rest.
constexpr std::size_t kSubsets = 40;
constexpr int kRefits = 2, kPeelings = 5, kClosings = 4;
// In noise widths, the most that one point can count against a fit.
constexpr double kCap = 2.5;
// Points beneath a fit count up to this many times as much, and each share of them costs it trust.
constexpr double kMostImbalance = 2, kDoubt = 20;

// A convincing fit has no more scatter than this, and next to no points beneath it.
constexpr double kConvincingVariance = 1.2, kStrayShare = 0.02, kClearImbalance = 1.5;
constexpr double kSureShare = 0.8, kVouchedWidths = 2;
// A fit that is this far from this share of the points vouched for is all but ignored.
constexpr double kDenialWidths = 5, kDenialShare = 0.05, kDenialTrust = 1e-3;
constexpr double kFailedTrust = 1e-8;

// Extra terms must cut the cost to this share. Swallowing a feature gains less than that.
constexpr double kSuppleGain = 0.65;
// Pure noise costs about 1, so a fit that needs to cost less than this is not tried.
constexpr double kLeastCost = 0.8, kMostSuppleCost = 3;
constexpr std::size_t kPointsPerTerm = 3;
// In standard errors of the variance; the noise is measured where the baseline bends less.
constexpr double kSuppleLeeway = 2;

double imbalance(const Verdict& verdict) { return std::min(verdict.imbalance, kMostImbalance); }

double trust(const Tally& tally, const Verdict& verdict) {
  const double support = (tally.n_agreeing + 1) / tally.n;
  const double doubt = 1 + kDoubt * (imbalance(verdict) - 1) * tally.n_beneath / tally.n;
  return support * support / (doubt * doubt);
}

}  // namespace

WindowFitter::WindowFitter(const Series& series, const BaselineOptions& options,
                           const Context& context)
    : series_(series), near_(series, options), fitter_(context, {options.rejection, 0, kSubsets}) {}

FirstFit WindowFitter::first_fit(const Span& span) {
  near_.gather(span);
  const std::size_t lo = near_.points().lo, n = near_.points().size();
  kept_.resize(n);
  FirstFit fit;
  // Repeated x may leave too few places for the highest powers.
  for (std::size_t terms = near_.terms(); terms > 0 && !fit.polynomial; --terms) {
    curve_.assign(near_.powers(), n, terms);
    const modeling::Fit& found =
        fitter_.fit(curve_, &series_.y[lo], &series_.errors[lo], nullptr, kept_.data());
    if (found.status != modeling::Status::ok) continue;
    fit.polynomial = {found.parameters.data(), terms, fitter_.triangle()};
    fit.scatter = found.result.sigma;
    fit.reach = {lo + std::size_t(std::find(kept_.begin(), kept_.end(), 1) - kept_.begin()),
                 lo + std::size_t(kept_.rend() - std::find(kept_.rbegin(), kept_.rend(), 1))};
  }
  return fit;
}

bool WindowFitter::is_convincing(const Tally& tally, double leeway, const Verdict& verdict) const {
  const bool strays = verdict.imbalance > kClearImbalance &&
                      near_.tally(tally.reach).n_beneath > kStrayShare * tally.n_agreeing;
  return !strays &&
         tally.mean_square < kConvincingVariance + leeway * std::sqrt(2 / (tally.n_agreeing + 1));
}

void WindowFitter::vouch(const Span& span, FirstFit& first, Verdict& verdict) {
  first.sure = false;
  if (!first.polynomial) return;
  near_.gather(span);
  near_.measure(first.polynomial, verdict);
  const Window points = near_.points();
  const Tally tally = near_.tally(points);
  first.sure = tally.n_agreeing >= kSureShare * tally.n && is_convincing(tally, 0, verdict);
  for (std::size_t i = points.lo; first.sure && i < points.hi; ++i)
    verdict.vouched[i] |= std::abs(near_.height(i)) < kVouchedWidths;
}

// Such a fit ramps across a step, or cuts off a bend, as if that were a feature.
bool WindowFitter::denies_vouched(Window among, const Verdict& verdict) const {
  double n_denied = 0;
  for (std::size_t i = among.lo; i < among.hi; ++i)
    n_denied += verdict.vouched[i] && std::abs(near_.height(i)) > kDenialWidths;
  return n_denied > kDenialShare * double(near_.points().size()) + 1;
}

double WindowFitter::cost(Window among, const Verdict& verdict) const {
  const double above = kCap * kCap, beneath = above * imbalance(verdict);
  const double total = modeling::sum_over(among.size(), [&](std::size_t k) {
    const double height = near_.height(among.lo + k);
    return std::min(height * height, height < 0 ? beneath : above);
  });
  return total / double(among.size());
}

// Finds the baseline even where features cover most of the window.
Polynomial WindowFitter::envelope(const Trial& trial, const Verdict& verdict) {
  constexpr double kSkin = 0.5;
  Polynomial polynomial = near_.least_squares(near_.terms(), [&](std::size_t i) {
    return verdict.side * (series_.y[i] - trial.values[i]) < kSkin * verdict.noise[i];
  });
  for (int round = 0; round < kPeelings && polynomial; ++round) {
    near_.measure(polynomial, verdict);
    const Polynomial lower =
        near_.least_squares(near_.terms(), [&](std::size_t i) { return near_.height(i) < kSkin; });
    if (!lower) break;
    polynomial = lower;
  }
  return settle(polynomial, verdict);
}

// Refits the agreeing points outside the features.
Polynomial WindowFitter::settle(Polynomial polynomial, const Verdict& verdict) {
  const double lowest = -kAgreement * std::sqrt(imbalance(verdict));
  for (int round = 0; polynomial; ++round) {
    near_.measure(polynomial, verdict);
    if (round == kRefits) break;
    polynomial = near_.least_squares(near_.terms(), [&](std::size_t i) {
      return near_.height(i) > lowest && near_.height(i) < kAgreement && !verdict.in_feature[i];
    });
  }
  return polynomial;
}

// Refits the nearest points, in features or not. Gives nothing unless the result is convincing.
Polynomial WindowFitter::close_in(Polynomial polynomial, const Verdict& verdict) {
  for (int round = 0; polynomial; ++round) {
    near_.measure(polynomial, verdict);
    if (round == kClosings) break;
    const double limit = std::max(kAgreement, kCap * near_.median_distance());
    polynomial = near_.least_squares(
        polynomial.terms(), [&](std::size_t i) { return std::abs(near_.height(i)) < limit; });
  }
  return is_convincing(near_.tally(near_.points()), kSuppleLeeway, verdict) ? polynomial
                                                                            : Polynomial{};
}

WindowFit WindowFitter::refit(const Span& span, const FirstFit& first, const WindowFit& previous,
                              const Verdict& verdict, const Trial* trial) {
  near_.gather(span);
  const Window own = near_.points();
  WindowFit best{previous.polynomial, previous.reach, kFailedTrust};
  double least_cost = kInfinity, own_cost = kInfinity;
  bool refuted = true;
  const auto consider = [&](const Polynomial& polynomial) {
    const double its_cost = polynomial ? cost(near_.points(), verdict) : kInfinity;
    if (!(its_cost < least_cost)) return;
    least_cost = its_cost;
    own_cost = cost(own, verdict);
    const Tally tally = near_.tally(near_.points());
    refuted = denies_vouched(tally.reach, verdict);
    best = {polynomial, tally.reach, trust(tally, verdict) * (refuted ? kDenialTrust : 1)};
  };
  const auto clean = [&](std::size_t i) { return !verdict.left_out(i); };

  near_.gather(span, verdict.in_feature.data());
  consider(settle(near_.least_squares(near_.terms(), clean), verdict));
  consider(settle(previous.polynomial, verdict));
  if (trial) consider(envelope(*trial, verdict));

  // A bend that the polynomial cannot follow looks like a feature, and leaving it out makes it
  // worse. So a suppler one, blind to the features, gets its chance.
  near_.gather(span);
  const std::size_t terms = near_.terms() + kExtraTerms;
  least_cost = std::min(kSuppleGain * own_cost, kMostSuppleCost);
  if (least_cost > kLeastCost && own.size() >= kPointsPerTerm * terms) {
    consider(close_in(near_.least_squares(terms, [](std::size_t) { return true; }), verdict));
    consider(close_in(near_.least_squares(terms, clean), verdict));
    if (previous.polynomial.terms() == terms) consider(close_in(previous.polynomial, verdict));
  }
  return refuted && first.sure ? WindowFit{first.polynomial, first.reach, 1} : best;
}

}  // namespace rcr::scans
