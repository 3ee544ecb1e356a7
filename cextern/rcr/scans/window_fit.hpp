// The polynomial of one window.
#pragma once

#include "rcr/modeling/fitter.hpp"
#include "rcr/scans/neighbourhood.hpp"

namespace rcr::scans {

struct WindowFit {
  Polynomial polynomial;  // in Span::reduced
  Window reach;           // from its first good point to its last; beyond, it only extrapolates
  double trust = 1;       // a factor on the weight of its votes
};

// What functional RCR finds among a window's own points.
struct FirstFit : WindowFit {
  double scatter = 0;
  // So many points agree with it that they cannot be features. It then vouches for them.
  bool sure = false;
};

// Keep one a thread.
class WindowFitter {
 public:
  WindowFitter(const Series& series, const BaselineOptions& options, const Context& context);

  FirstFit first_fit(const Span& span);

  // Sets `first.sure`, and flags the points that it vouches for.
  void vouch(const Span& span, FirstFit& first, Verdict& verdict);

  // Least squares outside the features, from whichever start ends up agreeing with most points.
  // With a `trial`, one start sinks from it to the side away from the features.
  WindowFit refit(const Span& span, const FirstFit& first, const WindowFit& previous,
                  const Verdict& verdict, const Trial* trial);

 private:
  // Each leaves the heights about the polynomial that it returns.
  Polynomial settle(Polynomial polynomial, const Verdict& verdict);
  Polynomial close_in(Polynomial polynomial, const Verdict& verdict);
  Polynomial envelope(const Trial& trial, const Verdict& verdict);

  // These judge the polynomial last measured.
  double cost(Window among, const Verdict& verdict) const;
  bool is_convincing(const Tally& tally, double leeway, const Verdict& verdict) const;
  bool denies_vouched(Window among, const Verdict& verdict) const;

  const Series& series_;
  Neighbourhood near_;
  modeling::CurveFitter fitter_;
  modeling::LinearCurve curve_;
  std::vector<std::uint8_t> kept_;
};

}  // namespace rcr::scans
