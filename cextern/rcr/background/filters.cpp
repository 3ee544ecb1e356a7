#include "rcr/background/filters.hpp"

namespace rcr::background {
namespace {

constexpr std::int16_t kFar = 2 * kMostReach * kMostReach;

// Copies `from` between two runs of `border`, and points at the copy.
const std::int16_t* pad(const std::vector<std::int16_t>& from, std::ptrdiff_t length,
                        std::int16_t border, std::vector<std::int16_t>& to) {
  to.resize(from.size() + 2 * length);
  std::fill_n(to.begin(), length, border);
  std::fill_n(std::copy(from.begin(), from.end(), to.begin() + length), length, border);
  return to.data() + length;
}

inline std::int16_t least(std::int16_t a, std::int16_t b) { return a < b ? a : b; }

inline std::int16_t binomial(const std::int16_t* at, std::ptrdiff_t step) {
  return std::int16_t(at[-2 * step] + at[2 * step] + 4 * (at[-step] + at[step]) + 6 * at[0]);
}

}  // namespace

void Filters::smooth(const Layout& layout, const std::vector<std::int16_t>& heights,
                     std::vector<std::int16_t>& out) {
  const std::ptrdiff_t n = layout.size(), stride = layout.stride;
  const std::int16_t* in = pad(heights, 2, 0, padded_);
  fill(halfway_, n, wide_, [=](auto i) { return binomial(in + i, 1) >> 2; });
  in = pad(halfway_, 2 * stride, 0, padded_);
  fill(out, n, wide_, [=](auto i) { return binomial(in + i, stride); });
}

void Filters::distances(const Layout& layout, const Selection& seeds, int reach,
                        std::vector<std::int16_t>& out) {
  const std::ptrdiff_t n = layout.size();
  fill(out, n, wide_, [seed = seeds.data()](auto i) { return kFar & ~seed[i]; });
  for (const std::ptrdiff_t step : {layout.stride, std::ptrdiff_t{1}}) {
    // Four offsets a sweep. Any beyond `reach` only offer distances that are beyond it too.
    const std::int16_t* in = pad(out, (reach + 3) * step, kFar, padded_);
    for (int k = 1; k <= reach; k += 4) {
      fill(out, n, wide_, [=, best = out.data()](auto i) {
        const auto via = [=](int offset) {
          return std::int16_t(least(in[i - offset * step], in[i + offset * step]) +
                              offset * offset);
        };
        return least(best[i], least(least(via(k), via(k + 1)), least(via(k + 2), via(k + 3))));
      });
    }
  }
}

}  // namespace rcr::background
