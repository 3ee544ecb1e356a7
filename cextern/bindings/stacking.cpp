#include <algorithm>
#include <cmath>
#include <iterator>

#include "bindings/common.hpp"
#include "rcr/rejector.hpp"
#include "rcr/stacking/average.hpp"

namespace rcr::bindings {
namespace {

using stacking::FrameTerms;
using Optional = std::optional<py::array>;
template <class T>
using Dense = py::array_t<T, kPacked>;

// Keeps the arrays of a block alive, and runs the kernels on it.
class BlockKernels {
 public:
  BlockKernels(const Calibration& calibration, const py::array& data, const Optional& mask,
               const Optional& errors, const Dense<FrameTerms>& terms, std::size_t width,
               std::size_t n_threads, bool portable)
      : calibration_(calibration),
        owners_(py::make_tuple(data, mask, errors, terms)),
        block_{view(data), view(mask), view(errors), terms.data(), width},
        n_threads_(n_threads),
        portable_(portable) {
    if (data.ndim() != 2 || data.size() == 0 || width == 0 || block_.n_pixels() % width) {
      throw py::value_error("the data must have the shape (frames, whole rows of pixels)");
    }
    if ((mask && block_.mask.shape != block_.data.shape) ||
        (errors && block_.errors.shape != block_.data.shape)) {
      throw py::value_error("the mask and errors must have the data's shape");
    }
    require_size(terms, block_.n_frames());
  }

  Dense<double> scene() const {
    Dense<double> maps({std::size_t{3}, block_.n_pixels()});
    const stacking::Scene scene = scene_in(maps);
    run([&](const Context& context) { describe_scene(block_, scene, context, n_threads_); });
    return maps;
  }

  py::tuple normalise(const Dense<double>& base) const {
    Dense<double> values(block_.data.shape), variances(block_.data.shape);
    const double* bases = per_pixel(base);
    double *value = values.mutable_data(), *variance = variances.mutable_data();
    run([&](const Context& context) {
      stacking::normalise(block_, bases, value, variance, context);
    });
    return py::make_tuple(values, variances);
  }

  Dense<std::uint8_t> judge(Dense<double> maps, const Dense<double>& base) const {
    Dense<std::uint8_t> verdicts(block_.data.shape);
    const stacking::Scene scene = scene_in(maps);
    const double* bases = per_pixel(base);
    std::uint8_t* out = verdicts.mutable_data();
    run([&](const Context& context) {
      stacking::judge(block_, scene, bases, out, context, n_threads_);
    });
    return verdicts;
  }

  py::tuple average(const Dense<double>& base, bool stated, const Dense<std::uint8_t>& verdicts,
                    std::size_t begin, std::size_t end) const {
    require_size(verdicts, block_.n_frames() * block_.n_pixels());
    if (begin > end || end > block_.n_pixels()) throw py::value_error("pixels out of range");
    const auto size = py::ssize_t(end - begin);
    Dense<double> mean(size), error(size);
    Dense<std::int32_t> n_kept(size);
    std::vector<std::int64_t> n_rejected(block_.n_frames());
    const stacking::Averages out{mean.mutable_data(), error.mutable_data(), n_kept.mutable_data(),
                                 n_rejected.data()};
    const double* bases = per_pixel(base);
    const std::uint8_t* judged = verdicts.data();
    run([&](const Context& context) {
      stacking::average(block_, bases, stated, judged, begin, end, out, context, n_threads_);
    });
    return py::make_tuple(mean, error, n_kept,
                          Dense<std::int64_t>(py::ssize_t(n_rejected.size()), n_rejected.data()));
  }

 private:
  static void require_size(const py::array& array, std::size_t size) {
    if (std::size_t(array.size()) != size) throw py::value_error("an array has the wrong size");
  }

  const double* per_pixel(const Dense<double>& map) const {
    require_size(map, block_.n_pixels());
    return map.data();
  }

  stacking::Scene scene_in(Dense<double>& maps) const {
    const std::size_t size = block_.n_pixels();
    require_size(maps, 3 * size);
    double* first = maps.mutable_data();
    return {first, first + size, first + 2 * size};
  }

  template <class Kernel>
  void run(const Kernel& kernel) const {
    Call call(calibration_);
    if (portable_) call.context.wide_vectors = false;
    const WithoutGil released;
    kernel(call.context);
  }

  const Calibration& calibration_;
  py::object owners_;
  stacking::Block block_;
  std::size_t n_threads_;
  bool portable_;
};

double lattice_step(const Dense<double>& values) {
  std::vector<double> sorted;
  std::copy_if(values.data(), values.data() + values.size(), std::back_inserter(sorted),
               [](double value) { return std::isfinite(value); });
  std::sort(sorted.begin(), sorted.end());
  return find_step(sorted.data(), sorted.size());
}

void bind(py::module_& module) {
  using py::arg;
  PYBIND11_NUMPY_DTYPE(FrameTerms, offset, scale, weight, drift, slope, intercept, floor, inflation,
                       mismatch, step);
  module.attr("FRAME_TERMS") = py::dtype::of<FrameTerms>();
  module.attr("SCENE_REACH") = stacking::kSceneReach;
  module.attr("VERDICT_REACH") = stacking::kVerdictReach;
  module.def("lattice_step", &lattice_step);
  py::class_<BlockKernels>(module, "BlockKernels")
      .def(py::init<const Calibration&, const py::array&, const Optional&, const Optional&,
                    const Dense<FrameTerms>&, std::size_t, std::size_t, bool>(),
           py::keep_alive<1, 2>(), arg("calibration"), arg("data"), arg("mask"), arg("errors"),
           arg("terms"), arg("width"), arg("n_threads"), arg("portable") = false)
      .def("scene", &BlockKernels::scene)
      .def("normalise", &BlockKernels::normalise)
      .def("judge", &BlockKernels::judge)
      .def("average", &BlockKernels::average);
}

const Registration registration("stacking", bind);

}  // namespace
}  // namespace rcr::bindings
