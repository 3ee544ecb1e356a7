#include "rcr/scans/beam_model.hpp"

#include <array>
#include <memory>

#include "rcr/modeling/fitter.hpp"
#include "rcr/scans/votes.hpp"
#include "rcr/threads.hpp"

namespace rcr::scans {
namespace {

// In beams: the fits are centred on a square grid, take the samples within one radius, and vote
// within a smaller one.
constexpr double kCell = 1.0 / 3;
constexpr double kFitRadius = 0.8;
constexpr double kVoteRadius = 0.55;
constexpr std::size_t kSubsets = 60;
constexpr double kBW = 1;

// A level, and the beam times a quadratic, which moves it off centre and blends it with others.
constexpr std::size_t kTerms = 7;
using Terms = std::array<double, kTerms>;

Terms terms_at(double dx, double dy) {
  const double beam = std::exp2(-4 * (dx * dx + dy * dy) * kBW);
  return {1, beam, beam * dx, beam * dy, beam * dx * dx, beam * dx * dy, beam * dy * dy};
}

struct Cell {
  std::int64_t row, column;

  static Cell at(double x, double y) { return {std::llround(y / kCell), std::llround(x / kCell)}; }
  double x() const { return double(column) * kCell; }
  double y() const { return double(row) * kCell; }
  bool operator<(const Cell& o) const { return row < o.row || (row == o.row && column < o.column); }
};

// The cells that hold samples, in ascending order.
class Grid {
 public:
  explicit Grid(const MapSamples& samples) {
    std::vector<std::pair<Cell, std::size_t>> placed(samples.size);
    for (std::size_t i = 0; i < samples.size; ++i)
      placed[i] = {Cell::at(samples.x[i], samples.y[i]), i};
    std::sort(placed.begin(), placed.end());
    for (const auto& [cell, sample] : placed) {
      if (cells.empty() || cells.back() < cell) {
        cells.push_back(cell);
        starts.push_back(members.size());
      }
      members.push_back(sample);
    }
    starts.push_back(members.size());
  }

  // Visits, by its place in `cells`, each that may reach within `radius` of a point of `middle`.
  template <class Visit>
  void near(Cell middle, double radius, const Visit& visit) const {
    const auto reach = std::int64_t(radius / kCell + 0.5);
    for (std::int64_t row = middle.row - reach; row <= middle.row + reach; ++row) {
      auto cell = std::lower_bound(cells.begin(), cells.end(), Cell{row, middle.column - reach});
      for (; cell != cells.end() && !(Cell{row, middle.column + reach} < *cell); ++cell)
        visit(std::size_t(cell - cells.begin()));
    }
  }

  std::vector<Cell> cells;
  std::vector<std::size_t> starts, members;  // cell c holds members[starts[c], starts[c + 1])
};

struct BeamFit {
  Terms parameters{};
  double scatter = kNaN;  // stays NaN if there is no fit
};

class BeamFitter {
 public:
  BeamFitter(const MapSamples& samples, const Grid& grid, const Options& options,
             const Context& context)
      : samples_(samples), grid_(grid), fitter_(context, {options, 0, kSubsets}) {}

  BeamFit operator()(Cell centre) {
    gather(centre);
    const std::size_t n = rows_.size();
    if (n < 3 * kTerms) return {};
    columns_.resize(n * kTerms);
    for (std::size_t k = 0; k < n * kTerms; ++k) columns_[k] = rows_[k % n][k / n];
    kept_.resize(n);
    curve_.assign(columns_.data(), n, kTerms);
    const modeling::Fit& found =
        fitter_.fit(curve_, signal_.data(), noise_.data(), nullptr, kept_.data());
    BeamFit fit;
    if (found.status != modeling::Status::ok) return fit;
    std::copy(found.parameters.begin(), found.parameters.end(), fit.parameters.begin());
    fit.scatter = found.result.sigma;
    return fit;
  }

 private:
  void gather(Cell centre) {
    rows_.clear();
    signal_.clear();
    noise_.clear();
    grid_.near(centre, kFitRadius, [&](std::size_t cell) {
      for (std::size_t k = grid_.starts[cell]; k < grid_.starts[cell + 1]; ++k) {
        const std::size_t i = grid_.members[k];
        const double dx = samples_.x[i] - centre.x(), dy = samples_.y[i] - centre.y();
        if (dx * dx + dy * dy > kFitRadius * kFitRadius) continue;
        rows_.push_back(terms_at(dx, dy));
        signal_.push_back(samples_.signal[i]);
        noise_.push_back(samples_.noise[i]);
      }
    });
  }

  const MapSamples& samples_;
  const Grid& grid_;
  modeling::CurveFitter fitter_;
  modeling::LinearCurve curve_;
  std::vector<Terms> rows_;
  std::vector<double> columns_, signal_, noise_;
  std::vector<std::uint8_t> kept_;
};

Votes::Merged merge_at(double x, double y, double noise, const Grid& grid,
                       const std::vector<BeamFit>& fits, Votes& votes) {
  votes.clear();
  grid.near(Cell::at(x, y), kVoteRadius, [&](std::size_t cell) {
    const BeamFit& fit = fits[cell];
    const double dx = x - grid.cells[cell].x(), dy = y - grid.cells[cell].y();
    const double taper = 1 - (dx * dx + dy * dy) / (kVoteRadius * kVoteRadius);
    if (taper <= 0 || std::isnan(fit.scatter)) return;
    const double excess = std::max(fit.scatter, 1.0);
    votes.add(modeling::dot(terms_at(dx, dy).data(), fit.parameters.data(), kTerms),
              taper / (excess * excess), fit.scatter);
  });
  return votes.merge(noise);
}

}  // namespace

void model_sky(const MapSamples& samples, const Options& options, const Context& context,
               std::size_t n_threads, double* model, double* scatter) {
  const Grid grid(samples);
  std::vector<BeamFit> fits(grid.cells.size());
  parallel_for(fits.size(), 16, n_threads, context.interrupt, [&]() -> Worker {
    const auto fitter = std::make_shared<BeamFitter>(samples, grid, options, context);
    return [&, fitter](std::size_t begin, std::size_t end) {
      for (std::size_t cell = begin; cell < end; ++cell) fits[cell] = (*fitter)(grid.cells[cell]);
    };
  });
  parallel_for(samples.size, 512, n_threads, context.interrupt, [&]() -> Worker {
    const auto votes = std::make_shared<Votes>(context);
    return [&, votes](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const Votes::Merged merged =
            merge_at(samples.x[i], samples.y[i], samples.noise[i], grid, fits, *votes);
        model[i] = merged.value;
        scatter[i] = merged.companion;
      }
    };
  });
}

}  // namespace rcr::scans
