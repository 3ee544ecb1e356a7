// Chooses the subsets of points that the curve is solved through.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rcr::modeling {

// SplitMix64. The standard library's distributions differ between compilers.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }
  // In [0, 1).
  double uniform() { return double(next() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t n) { return std::size_t(uniform() * double(n)); }

 private:
  std::uint64_t state_;
};

// The number of ways to choose m of n.
double count_subsets(std::size_t n, std::size_t m);

class SubsetDrawer {
 public:
  // Writes every m-subset of points[0, n), or `most` distinct random ones if there are more, and
  // says whether that was all of them. chances[point], if given, makes a point likelier.
  bool draw(const std::size_t* points, std::size_t n, std::size_t m, std::size_t most,
            const double* chances, Random& random, std::vector<std::size_t>& subsets);

 private:
  bool is_new(std::uint64_t fingerprint);

  std::vector<std::size_t> chosen_;
  std::vector<double> totals_;
  std::vector<std::uint64_t> seen_;
};

}  // namespace rcr::modeling
