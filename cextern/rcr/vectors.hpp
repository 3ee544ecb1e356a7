// Compiles a loop twice, portably and for AVX2, and picks one at run time.
#pragma once

#if defined(__GNUC__) && defined(__x86_64__)
#define RCR_HAS_WIDE_VECTORS 1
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

}  // namespace rcr
