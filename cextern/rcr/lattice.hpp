// Tied values: the step of their lattice, and spreading them across it.
#pragma once

#include <cstddef>
#include <vector>

namespace rcr {

// The lattice step of ascending values, or 0 if they are continuous or too seldom tied to matter.
double find_step(const float* sorted, std::size_t n);
double find_step(const double* sorted, std::size_t n);

// Spreads each run of equal values evenly across one step, keeping the order.
void spread_ties(const float* sorted, std::size_t n, double step, std::vector<double>& spread);
void spread_ties(const double* sorted, std::size_t n, double step, std::vector<double>& spread);

}  // namespace rcr
