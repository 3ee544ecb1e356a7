// The Gaussian's quantiles and Chauvenet's criterion.
#pragma once

namespace rcr {

// The share of a Gaussian within one width of its centre.
inline constexpr double kOneSigmaShare = 0.6826894921370859;

// The z at which n * erfc(z / sqrt 2) = 1/2, for any real n >= 1. Values beyond it are outliers.
double chauvenet_limit(double n);

}  // namespace rcr
