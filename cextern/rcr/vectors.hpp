// Compiles a loop twice, portably and for AVX2, and picks one at run time.
#pragma once

#include <cstddef>

#if defined(__GNUC__) && defined(__x86_64__)
#define RCR_HAS_WIDE_VECTORS 1
#endif

// GCC unrolls a short loop before it tries to vectorise it, and then often fails to.
#if defined(__GNUC__) && !defined(__clang__)
#define RCR_LANE_LOOP _Pragma("GCC unroll 4") _Pragma("GCC ivdep")
#else
#define RCR_LANE_LOOP
#endif

namespace rcr {

#ifdef RCR_HAS_WIDE_VECTORS
inline bool wide_vectors_supported() { return __builtin_cpu_supports("avx2"); }

template <class Kernel>
__attribute__((target("avx2"), flatten)) auto run_wide(const Kernel& kernel) {
  return kernel();
}
#else
inline bool wide_vectors_supported() { return false; }

template <class Kernel>
auto run_wide(const Kernel& kernel) {
  return kernel();
}
#endif

// The compiler may not reorder or fuse arithmetic, so both versions give the same bits.
template <class Kernel>
auto vectorised(bool wide, const Kernel& kernel) {
  return wide ? run_wide(kernel) : kernel();
}

// term(0) + ... + term(n - 1) for n a multiple of 4, in a fixed order that vectorises.
template <class Term>
double sum_of(std::size_t n, const Term& term) {
  double sums[4] = {};
  for (std::size_t i = 0; i < n; i += 4) {
    for (std::size_t lane = 0; lane < 4; ++lane) sums[lane] += term(i + lane);
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace rcr
