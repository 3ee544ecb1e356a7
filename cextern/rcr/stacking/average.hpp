// The weighted mean of each pixel's surviving values, and its standard error.
#pragma once

#include "rcr/stacking/judge.hpp"

namespace rcr::stacking {

struct Averages {
  double *mean, *error;      // one a pixel; NaN where nothing survives
  std::int32_t* n_kept;      // one a pixel
  std::int64_t* n_rejected;  // one a frame, added to
};

// Averages the pixels [begin, end), writing from index 0. The error is sqrt(sum w^2 v) / sum w
// from the variances v, unless the survivors scatter clearly more or v is NaN: then it is the
// standard error that their scatter gives. Variances that the user has not `stated` also yield to a
// scatter that is clearly less.
void average(const Block& block, const double* base, bool stated, const std::uint8_t* verdicts,
             std::size_t begin, std::size_t end, const Averages& out, const Context& context,
             std::size_t n_threads);

}  // namespace rcr::stacking
