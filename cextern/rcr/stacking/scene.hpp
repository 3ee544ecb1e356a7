// What the frames agree on, before anything is rejected.
#pragma once

#include "rcr/stacking/block.hpp"

namespace rcr::stacking {

// One entry a pixel in each. NaN where no value is usable.
struct Scene {
  double* level;         // the median over the frames
  double* surroundings;  // the median of `level` over 3 x 3 pixels, blind to hot pixels and columns
  double* contrast;      // the height of what is within 1 pixel above the lowest within 8 columns
};

// A pixel's scene depends on the rows within this many of its own.
inline constexpr std::size_t kSceneReach = 2;

void describe_scene(const Block& block, const Scene& scene, const Context& context,
                    std::size_t n_threads);

}  // namespace rcr::stacking
