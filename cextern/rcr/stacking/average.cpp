#include "rcr/stacking/average.hpp"

#include <algorithm>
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

// Turns rejected values into NaN, and returns how many of them were usable.
std::int64_t blank_rejected(double* values, const std::uint8_t* verdicts, std::size_t size) {
  std::uint8_t any = 0;
  for (std::size_t j = 0; j < size; ++j) any |= verdicts[j];
  if (!is_rejected(any)) return 0;
  std::int64_t n_rejected = 0;
  for (std::size_t j = 0; j < size; ++j) {
    if (!is_rejected(verdicts[j]) || std::isnan(values[j])) continue;
    values[j] = kNaN;
    ++n_rejected;
  }
  return n_rejected;
}

// Sums over the survivors, for each pixel of a run. Deviations d are from the first of them, and
// e is d less the frame's drift.
struct Sums {
  using Row = double[Run::kLongest];
  Row origin{}, count{}, w{}, ww{}, wd{}, we{}, wee{}, wv{}, wwv{}, wwvv{};

  Sums() { std::fill_n(origin, Run::kLongest, kNaN); }

  // Frames are taken several at a time, so that the sums stay in registers. NaN adds nothing.
  template <std::size_t kFrames>
  void add(Run& run, std::size_t first_frame, const FrameTerms* terms) {
    const double *values[kFrames], *variances[kFrames];
    double weights[kFrames], drifts[kFrames];
    for (std::size_t k = 0; k < kFrames; ++k) {
      values[k] = run.values(first_frame + k);
      variances[k] = run.variances(first_frame + k);
      weights[k] = terms[first_frame + k].weight;
      drifts[k] = terms[first_frame + k].drift;
    }
    const std::size_t size = run.size();
    for (std::size_t j = 0; j < size; ++j) {
      for (std::size_t k = 0; k < kFrames; ++k) {
        const double value = values[k][j], variance = variances[k][j];
        const bool kept = value == value;
        const double first = origin[j] = origin[j] == origin[j] ? origin[j] : value;
        const double weight = kept ? weights[k] : 0.0, d = kept ? value - first : 0.0;
        const double weighted = weight * (kept ? variance : 0.0), e = d - drifts[k];
        count[j] += kept ? 1.0 : 0.0;
        w[j] += weight;
        ww[j] += weight * weight;
        wd[j] += weight * d;
        we[j] += weight * e;
        wee[j] += weight * e * e;
        wv[j] += weighted;
        wwv[j] += weight * weighted;
        wwvv[j] += weighted * weighted;
      }
    }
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
      n_rejected[i] += blank_rejected(run.values(i), own_verdicts, run.size());
    }
    std::size_t frame = 0;
    for (; frame + 4 <= block.n_frames(); frame += 4) sums.add<4>(run, frame, block.terms);
    for (; frame < block.n_frames(); ++frame) sums.add<1>(run, frame, block.terms);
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
