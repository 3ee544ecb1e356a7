// Rejection about a model, or about one value with error bars. The kept points are no window of
// the sorted values here, so each pass refits and sorts the residuals.
#pragma once

#include <vector>

#include "rcr/rejector.hpp"

namespace rcr {

class Model {
 public:
  virtual ~Model() = default;
  virtual std::size_t n_parameters() const = 0;

  // Fits the points with kept[i] != 0 by the given kind of centre, and writes
  // (value - model) / error for every point, kept or not.
  virtual void fit(Centre centre, const std::uint8_t* kept, double* residuals) = 0;
};

// In the results, sigma is a factor on the errors, the bounds apply to the residuals, and center,
// center_err and std are unset. The model's last fit is the mean of the points finally kept.
class ResidualRejector {
 public:
  ResidualRejector(const Context& context, const Options& options);

  // Writes kept[0, n). At least n_parameters + 1 points remain.
  Result reject(Model& model, std::size_t n, std::uint8_t* kept);

  // The loop of `automatic`, from the residuals of any robust start: judge all residuals as one
  // sample, refit those kept, and repeat until nothing changes.
  Result settle(Model& model, std::size_t n, std::uint8_t* kept, const double* start_residuals);

 private:
  const Context& context_;
  Options options_;
  Rejector rejector_;
  std::vector<double> residuals_;
  std::vector<double> sorted_;
};

}  // namespace rcr
