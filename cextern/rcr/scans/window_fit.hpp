// The polynomial of one window.
#pragma once

#include <array>

#include "rcr/modeling/fitter.hpp"
#include "rcr/scans/verdict.hpp"

namespace rcr::scans {

struct Polynomial {
  static constexpr std::size_t kMostTerms = kMaxDegree + 1;

  std::size_t terms = 0;                                 // none if the fit failed
  std::array<double, kMostTerms> coefficients{};         // of the powers of Span::reduced
  std::array<double, 2 * kMostTerms - 1> uncertainty{};  // likewise, of its variance

  double value(double u) const { return evaluate(coefficients.data(), terms, u); }
  // For unit errors.
  double variance(double u) const { return evaluate(uncertainty.data(), 2 * terms - 1, u); }

 private:
  static double evaluate(const double* ascending, std::size_t count, double u) {
    double sum = 0;
    while (count-- > 0) sum = sum * u + ascending[count];
    return sum;
  }
};

struct WindowFit {
  Polynomial polynomial;
  double scatter = 0;  // of a robust fit's kept points
  double trust = 1;    // a factor on the weight of its votes
  // The x of the outermost points that agree with it. Beyond them it only extrapolates.
  double first = 0, last = 0;
};

// Keep one a thread.
class WindowFitter {
 public:
  WindowFitter(const Series& series, const BaselineOptions& options, const Context& context);

  // Functional RCR on the window's own points.
  WindowFit robust(const Span& span);

  // Least squares outside the features, from whichever start ends up agreeing with most points.
  WindowFit refined(const Span& span, const Polynomial& previous, const Trial& trial,
                    const Verdict& verdict, bool try_envelope);

 private:
  // Takes the window's points and, while too many lie in features, the next nearest.
  void gather(const Span& span, const Verdict* verdict);
  template <class Chosen>
  Polynomial least_squares(const Chosen& chosen);
  // Writes the residuals, in noise widths and positive on the features' side, to heights_.
  void measure(const Polynomial& polynomial, const Verdict& verdict);
  Polynomial envelope(const Trial& trial, const Verdict& verdict);
  Polynomial settle(Polynomial polynomial, const Verdict& verdict);
  void mark_reach(WindowFit& fit) const;

  const Series& series_;
  const BaselineOptions& options_;
  modeling::CurveFitter fitter_;
  modeling::LinearCurve curve_;
  Window points_;
  std::size_t terms_ = 0;
  std::vector<double> reduced_, heights_, columns_;
  std::vector<std::uint8_t> kept_;
};

}  // namespace rcr::scans
