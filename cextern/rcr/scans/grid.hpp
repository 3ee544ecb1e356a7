// Finds a map's samples by position. Positions are in beams.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "rcr/scans/beam_model.hpp"

namespace rcr::scans {

struct Place {
  double x, y;

  Place operator-(Place other) const { return {x - other.x, y - other.y}; }
  double square() const { return x * x + y * y; }
};

inline constexpr double kCell = 1.0 / 3;

// Square cells. Only those that hold samples exist, so a stray position costs nothing.
class Grid {
 public:
  explicit Grid(const MapSamples& samples) : x_(samples.x), y_(samples.y) {
    std::vector<std::pair<Cell, std::size_t>> placed(samples.size);
    for (std::size_t i = 0; i < samples.size; ++i)
      placed[i] = {cell_at({samples.x[i], samples.y[i]}), i};
    std::sort(placed.begin(), placed.end());
    for (const auto& [cell, sample] : placed) {
      if (cells_.empty() || cells_.back() < cell) {
        cells_.push_back(cell);
        starts_.push_back(members_.size());
      }
      members_.push_back(sample);
    }
    starts_.push_back(members_.size());
  }

  std::size_t size() const { return cells_.size(); }
  Place centre(std::size_t cell) const {
    return {double(cells_[cell].second) * kCell, double(cells_[cell].first) * kCell};
  }

  // Visits the cells whose centres lie within `radius` of the place, and some just beyond.
  template <class Visit>
  void cells_near(Place place, double radius, const Visit& visit) const {
    const auto [middle_row, column] = cell_at(place);
    const auto reach = std::int64_t(radius / kCell + 0.5);
    for (std::int64_t row = middle_row - reach; row <= middle_row + reach; ++row) {
      auto cell = std::lower_bound(cells_.begin(), cells_.end(), Cell{row, column - reach});
      for (; cell != cells_.end() && *cell <= Cell{row, column + reach}; ++cell)
        visit(std::size_t(cell - cells_.begin()));
    }
  }

  // Visits each sample within `radius`, with its offset from the place. From a cell of over
  // `most` samples, only about that many, evenly picked.
  template <class Visit>
  void samples_near(Place place, double radius, std::size_t most, const Visit& visit) const {
    cells_near(place, radius + kCell / 2, [&](std::size_t cell) {
      const std::size_t stride = 1 + (starts_[cell + 1] - starts_[cell]) / most;
      for (std::size_t k = starts_[cell]; k < starts_[cell + 1]; k += stride) {
        const Place offset = Place{x_[members_[k]], y_[members_[k]]} - place;
        if (offset.square() <= radius * radius) visit(members_[k], offset);
      }
    });
  }

 private:
  using Cell = std::pair<std::int64_t, std::int64_t>;  // row and column

  static Cell cell_at(Place at) { return {std::llround(at.y / kCell), std::llround(at.x / kCell)}; }

  const double *x_, *y_;
  std::vector<Cell> cells_;  // ascending
  std::vector<std::size_t> starts_, members_;
};

}  // namespace rcr::scans
