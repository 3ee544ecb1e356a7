// Rejection along a stack, against noise that was measured over many pixels.
#pragma once

#include "rcr/stacking/scene.hpp"

namespace rcr::stacking {

// Of the values that are kept, and of those that are not, the ones above the level stand apart.
enum Verdict : std::uint8_t { kKept = 0, kRejected = 1, kRaised = 2, kHit = 3, kEdgeOfHit = 5 };
inline bool is_rejected(std::uint8_t verdict) { return verdict & 1; }

// A pixel's verdicts depend on the rows within this many of its own.
inline constexpr std::size_t kVerdictReach = kSceneReach + 1;

// Writes one verdict a value, in the block's shape. Those of unusable values mean nothing.
void judge(const Block& block, const Scene& scene, const double* base, std::uint8_t* verdicts,
           const Context& context, std::size_t n_threads);

}  // namespace rcr::stacking
