// Each window is first fitted on its own. That fails where features crowd it, so later rounds fit
// it again knowing the noise, the features and the side that they lie on.
#include "rcr/scans/baseline.hpp"

#include <memory>

#include "rcr/scans/votes.hpp"
#include "rcr/scans/window_fit.hpp"
#include "rcr/threads.hpp"

namespace rcr::scans {
namespace {

constexpr int kRounds = 5, kEnvelopeRounds = 2, kBoth = 4, kNone = 1;
constexpr int kEarly = 3;
constexpr double kAgree = 1;
// The weight of a vote beyond the window's outermost good points. It keeps steps sharp.
constexpr double kExtrapolated = 1e-4;
constexpr std::size_t kPointsPerChunk = 512;

class ScanFitter {
 public:
  ScanFitter(const Series& series, const BaselineOptions& options, const Context& context,
             std::size_t n_threads)
      : series_(series),
        options_(options),
        context_(context),
        n_threads_(n_threads),
        fits_(series.spans.size()),
        trial_{std::vector<double>(series.size()), std::vector<double>(series.size())} {}

  void run(const Scan& scan) {
    const Judge judge(series_, context_, options_.rejection);
    fit_windows(
        [&](WindowFitter& fitter, const Span& span, WindowFit& fit) { fit = fitter.robust(span); });
    trust_tight_fits();
    merge(std::vector<double>(series_.size(), 0.0));
    Verdict verdict;
    for (int round = 0; round < kRounds; ++round) {
      verdict = judge(trial_,
                      round < kNone   ? Search::none
                      : round < kBoth ? Search::common_side
                                      : Search::both_sides,
                      round < kEarly);
      fit_windows([&](WindowFitter& fitter, const Span& span, WindowFit& fit) {
        const WindowFit better = fitter.refined(span, fit.polynomial, trial_, verdict,
                                                round < kEnvelopeRounds && verdict.imbalance > 1);
        if (better.polynomial.terms) {
          fit = better;
        } else {
          fit.trust = kExtrapolated * kExtrapolated;
        }
      });
      merge(verdict.noise);
    }
    verdict = judge(trial_, Search::both_sides, false);
    *scan.noise = judge.noise(trial_, verdict);
    write(scan, verdict);
  }

 private:
  template <class Fit>
  void fit_windows(const Fit& fit) {
    parallel_for(fits_.size(), 8, n_threads_, context_.interrupt, [&]() -> Worker {
      const auto fitter = std::make_shared<WindowFitter>(series_, options_, context_);
      return [&, fitter](std::size_t begin, std::size_t end) {
        for (std::size_t w = begin; w < end; ++w) {
          context_.interrupt.check();
          fit(*fitter, series_.spans[w], fits_[w]);
        }
      };
    });
  }

  // A window that has swallowed a feature shows it by its scatter.
  void trust_tight_fits() {
    std::vector<double> scatters;
    for (const WindowFit& fit : fits_) scatters.push_back(fit.scatter > 0 ? fit.scatter : 0);
    context_.sort(scatters.data(), scatters.size());
    const double typical = scatters[scatters.size() / 4];
    for (WindowFit& fit : fits_)
      fit.trust = fit.scatter > typical ? std::max(std::pow(typical / fit.scatter, 4), 1e-30) : 1;
  }

  Votes::Merged merge_at(double x, double agreement, Votes& votes) const {
    const std::vector<Span>& spans = series_.spans;
    const auto first = std::partition_point(spans.begin(), spans.end(),
                                            [&](const Span& span) { return span.to < x; });
    votes.clear();
    for (auto w = std::size_t(first - spans.begin()); w < spans.size() && spans[w].from <= x; ++w) {
      const WindowFit& fit = fits_[w];
      if (!fit.polynomial.terms) continue;
      const double u = spans[w].reduced(x), variance = fit.polynomial.variance(u);
      // The weight fades towards the window's ends, so that the baseline has no seams.
      const double taper = std::max(1 - u * u, 1e-3);
      const double reach = x >= fit.first && x <= fit.last ? 1 : kExtrapolated;
      votes.add(fit.polynomial.value(u), fit.trust * taper * reach / variance, variance);
    }
    return votes.merge(agreement * kAgree);
  }

  void merge(const std::vector<double>& noise) {
    parallel_for(series_.size(), kPointsPerChunk, n_threads_, context_.interrupt, [&]() -> Worker {
      const auto votes = std::make_shared<Votes>(context_);
      return [&, votes](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
          const Votes::Merged merged = merge_at(series_.x[i], noise[i] / series_.errors[i], *votes);
          trial_.values[i] = merged.value;
          trial_.variances[i] = merged.companion;
        }
      };
    });
  }

  void write(const Scan& scan, const Verdict& verdict) const {
    Votes votes(context_);
    for (std::size_t i = 0; i < series_.size(); ++i) {
      const std::size_t place = series_.source[i];
      scan.baseline[place] = trial_.values[i];
      scan.mask[place] = verdict.left_out(i) || std::isnan(trial_.values[i]);
      const std::size_t next = i + 1 < series_.size() ? series_.source[i + 1] : 0;
      const double noise = verdict.noise[i] / series_.errors[i];
      for (std::size_t unusable = place + 1; unusable < next; ++unusable)
        scan.baseline[unusable] = merge_at(scan.x[unusable], noise, votes).value;
    }
  }

  const Series& series_;
  const BaselineOptions& options_;
  const Context& context_;
  std::size_t n_threads_;
  std::vector<WindowFit> fits_;
  Trial trial_;
};

void fit_baseline(const Scan& scan, const BaselineOptions& options, const Context& context,
                  std::size_t n_threads) {
  std::fill(scan.baseline, scan.baseline + scan.size, kNaN);
  std::fill(scan.mask, scan.mask + scan.size, true);
  *scan.noise = kNaN;
  const Series series(scan, options);
  if (series.size()) ScanFitter(series, options, context, n_threads).run(scan);
}

}  // namespace

void fit_baselines(const Scan* scans, std::size_t n_scans, const BaselineOptions& options,
                   const Context& context, std::size_t n_threads) {
  // Threads take whole scans, or if there are few, the windows of one scan after another.
  const bool whole_scans = n_scans >= 4 * n_threads;
  parallel_for(n_scans, 1, whole_scans ? n_threads : 1, context.interrupt, [&]() -> Worker {
    return [&](std::size_t k, std::size_t) {
      fit_baseline(scans[k], options, context, whole_scans ? 1 : n_threads);
    };
  });
}

}  // namespace rcr::scans
