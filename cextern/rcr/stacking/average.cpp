#include "rcr/stacking/average.hpp"

#include <cmath>
#include <deque>
#include <mutex>

namespace rcr::stacking {
namespace {

// With fewer degrees of freedom, whole-number values too often agree by chance.
constexpr double kFewestToLowerError = 30;

// The quantile of reduced chi-squared that lies z Gaussian widths out (Wilson-Hilferty).
inline double scatter_limit(double freedom, double z) {
  const double spread = 2 / (9 * freedom), root = 1 - spread + z * std::sqrt(spread);
  return root * root * root;
}

// Sums over the survivors, for each pixel of a run. Deviations d are from the first of them, and
// e is d less the frame's drift.
struct Sums {
  using Row = double[Run::kLongest];
  Row origin{}, count{}, w{}, ww{}, wd{}, we{}, wee{}, wv{}, wwv{}, wwvv{};

  // Returns the number of usable values that were rejected.
  std::int64_t add(Run& run, std::size_t frame, const FrameTerms terms,
                   const std::uint8_t* __restrict verdicts) {
    const double* __restrict values = run.values(frame);
    const double* __restrict variances = run.variances(frame);
    const std::size_t size = run.size();
    std::int32_t rejected[Run::kLongest];
    for (std::size_t j = 0; j < size; ++j) rejected[j] = is_rejected(verdicts[j]);
    std::int64_t n_rejected = 0;
    for (std::size_t j = 0; j < size; ++j) {
      const double value = values[j], variance = variances[j];
      const bool usable = value == value, spared = double(rejected[j]) == 0;
      const bool kept = usable & spared;
      const double first = origin[j] = count[j] == 0 ? value : origin[j];
      const double weight = kept ? terms.weight : 0.0, d = kept ? value - first : 0.0;
      const double v = kept ? variance : 0.0, e = d - terms.drift;
      n_rejected += usable & !spared ? 1 : 0;
      count[j] += kept ? 1.0 : 0.0;
      w[j] += weight;
      ww[j] += weight * weight;
      wd[j] += weight * d;
      we[j] += weight * e;
      wee[j] += weight * e * e;
      wv[j] += weight * v;
      wwv[j] += weight * weight * v;
      wwvv[j] += weight * weight * v * v;
    }
    return n_rejected;
  }

  double error(std::size_t j, bool stated) const {
    const double share = 1 / w[j];
    const double scatter = wee[j] - we[j] * we[j] * share, expected = wv[j] - wwv[j] * share;
    const double own = (scatter > 0 ? scatter : 0.0) * ww[j] / (w[j] - ww[j] * share);
    // A frame that is much noisier than the rest leaves few degrees of freedom (Satterthwaite).
    const double effective = wv[j] * wv[j] / wwvv[j] - 1, freedom = effective > 1 ? effective : 1.0;
    const bool quieter = !stated & (freedom >= kFewestToLowerError) & (scatter > 0) &
                         (scatter < scatter_limit(freedom, -3.5) * expected);
    const bool modelled =
        (count[j] < 2) | ((scatter <= scatter_limit(freedom, 3.5) * expected) & !quieter);
    return std::sqrt(modelled ? wwv[j] : own) * share;
  }
};

}  // namespace

void average(const Block& block, const double* base, bool stated, const std::uint8_t* verdicts,
             std::size_t begin, std::size_t end, const Averages& out, const Context& context,
             std::size_t n_threads) {
  const auto average_run = [&](Run& run, std::int64_t* n_rejected) {
    Sums sums;
    for (std::size_t i = 0; i < block.n_frames(); ++i) {
      const std::uint8_t* own_verdicts = verdicts + i * block.n_pixels() + run.first();
      n_rejected[i] += sums.add(run, i, block.terms[i], own_verdicts);
    }
    const std::size_t at = run.first() - begin, size = run.size();
    double* __restrict mean = out.mean + at;
    double* __restrict error = out.error + at;
    for (std::size_t j = 0; j < size; ++j) {
      // The sign of a NaN from 0 / 0 depends on the processor.
      const double value = sums.origin[j] + sums.wd[j] / sums.w[j], spread = sums.error(j, stated);
      mean[j] = value == value ? value : kNaN;
      error[j] = spread == spread ? spread : kNaN;
    }
    for (std::size_t j = 0; j < size; ++j) out.n_kept[at + j] = std::int32_t(sums.count[j]);
  };

  std::mutex mutex;
  std::deque<std::vector<std::int64_t>> tallies;  // one a thread
  for_each_run(block, begin, end, base, context, n_threads, [&]() -> RunWorker {
    const std::lock_guard<std::mutex> lock(mutex);
    return [&, tally = tallies.emplace_back(block.n_frames()).data()](Run& run) {
      vectorised(context.wide_vectors, [&] { average_run(run, tally); });
    };
  });
  for (const auto& tally : tallies) {
    for (std::size_t i = 0; i < tally.size(); ++i) out.n_rejected[i] += tally[i];
  }
}

}  // namespace rcr::stacking
