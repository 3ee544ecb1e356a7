// What a caller chooses, and what comes back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

namespace rcr {

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The codes are the positions in rcr_astro.stats._methods.METHOD_NAMES.
enum class Method : std::uint8_t {
  two_sided,
  one_sided,
  mixed,
  asymmetric,
  chauvenet,
  automatic,
  // The passes that `automatic` settles on. They are reported, never asked for.
  light,
  deep,
  poisson,
};

enum class Centre { mean, median, mode };

struct Options {
  Method method = Method::automatic;
  bool bulk = true;
  // Step of the values' lattice: NaN finds it from the data, 0 treats the data as continuous.
  double quantum = kNaN;
};

// A usable value was kept if and only if lower_bound <= value <= upper_bound.
struct Result {
  double center = kNaN;
  double center_err = kNaN;
  double sigma = kNaN;  // corrected width
  double sigma_lower = kNaN;
  double sigma_upper = kNaN;
  double std = kNaN;  // plain standard deviation of the kept values
  double lower_bound = kNaN;
  double upper_bound = kNaN;
  std::size_t n_kept = 0;
  std::size_t n_rejected = 0;
  Method method = Method::automatic;  // the one that decided
};

}  // namespace rcr
