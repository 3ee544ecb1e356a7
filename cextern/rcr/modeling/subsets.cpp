#include "rcr/modeling/subsets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rcr::modeling {
namespace {

// This share of the draws ignores the chances, so that a few heavy points cannot fill every subset.
constexpr double kEvenShare = 0.2;
constexpr std::size_t kTriesPerSubset = 8;

// Steps to the next ascending choice from [0, n); false after the last.
bool advance(std::vector<std::size_t>& chosen, std::size_t n) {
  const std::size_t m = chosen.size();
  for (std::size_t j = m; j-- > 0;) {
    if (chosen[j] + m - j == n) continue;
    std::iota(chosen.begin() + j, chosen.end(), chosen[j] + 1);
    return true;
  }
  return false;
}

}  // namespace

double count_subsets(std::size_t n, std::size_t m) {
  double count = n >= m ? 1 : 0;
  for (std::size_t j = 0; j < m && count > 0; ++j) count = count * double(n - j) / double(j + 1);
  return count;
}

bool SubsetDrawer::is_new(std::uint64_t fingerprint) {
  fingerprint |= 1;
  std::size_t slot = std::size_t(fingerprint >> 1) % seen_.size();
  while (seen_[slot] != 0 && seen_[slot] != fingerprint) slot = (slot + 1) % seen_.size();
  const bool is_new = seen_[slot] == 0;
  seen_[slot] = fingerprint;
  return is_new;
}

bool SubsetDrawer::draw(const std::size_t* points, std::size_t n, std::size_t m, std::size_t most,
                        const double* chances, Random& random, std::vector<std::size_t>& subsets) {
  subsets.clear();
  if (n < m) return true;
  const auto append = [&] {
    for (const std::size_t position : chosen_) subsets.push_back(points[position]);
  };
  if (count_subsets(n, m) <= double(most)) {
    chosen_.resize(m);
    std::iota(chosen_.begin(), chosen_.end(), std::size_t{0});
    do append();
    while (advance(chosen_, n));
    return true;
  }

  double total = 0;
  totals_.resize(chances ? n : 0);
  for (std::size_t i = 0; i < totals_.size(); ++i) totals_[i] = total += chances[points[i]];
  const bool uneven = total > 0 && std::isfinite(total);
  const auto pick = [&] {
    if (!uneven || random.uniform() < kEvenShare) return random.below(n);
    const double target = random.uniform() * total;
    return std::size_t(std::upper_bound(totals_.begin(), totals_.end() - 1, target) -
                       totals_.begin());
  };

  seen_.assign(2 * most + 1, 0);
  for (std::size_t tries = 0; subsets.size() < most * m && tries < kTriesPerSubset * most;
       ++tries) {
    std::uint64_t fingerprint = 0;
    chosen_.clear();
    while (chosen_.size() < m) {
      const std::size_t position = pick();
      if (std::find(chosen_.begin(), chosen_.end(), position) != chosen_.end()) continue;
      chosen_.push_back(position);
      fingerprint += Random(position).next();
    }
    if (is_new(fingerprint)) append();
  }
  return false;
}

}  // namespace rcr::modeling
