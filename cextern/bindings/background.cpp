#include <array>

#include "bindings/common.hpp"
#include "rcr/background/filters.hpp"
#include "rcr/background/sky.hpp"

namespace rcr::bindings {
namespace {

using namespace rcr::background;
using Optional = std::optional<py::array>;
using Positions = py::array_t<double, kPacked | py::array::forcecast>;
using Sizes = std::array<double, 5>;  // inner_a, inner_b, outer_a, outer_b, theta

Image image_of(const py::array& data, const Optional& mask, const Optional& error) {
  if (data.ndim() != 2) throw py::value_error("the image must have two dimensions");
  const Image image{view(data), view(mask), view(error)};
  if ((mask && image.mask.shape != image.data.shape) ||
      (error && image.error.shape != image.data.shape)) {
    throw py::value_error("the mask and the error must have the image's shape");
  }
  return image;
}

SkyOptions options_of(int method, std::optional<double> grow) {
  if (grow && !(*grow >= 0 && *grow <= kMostReach)) throw py::value_error("grow is out of range");
  return {make_options(method, true, std::nullopt), grow.value_or(kNaN)};
}

Region region_of(int outline, const Sizes& sizes, double x, double y) {
  if (outline < 0 || outline > int(Outline::rectangle)) throw py::value_error("unknown outline");
  return {Outline(outline), sizes[0], sizes[1], sizes[2], sizes[3], sizes[4], x, y};
}

py::array_t<Sky> measure(const Calibration& calibration, const Image& image, int method,
                         std::optional<double> grow, std::size_t n_threads, bool portable,
                         std::size_t n, const std::function<Region(std::size_t)>& region) {
  const SkyOptions options = options_of(method, grow);
  py::array_t<Sky> skies{py::ssize_t(n)};
  Sky* out = skies.mutable_data();
  Call call(calibration);
  if (portable) call.context.wide_vectors = false;
  {
    const WithoutGil released;
    measure_skies(image, region, n, options, call.context, n_threads, out);
  }
  return skies;
}

py::array_t<Sky> annuli(const Calibration& calibration, const py::array& data, const Optional& mask,
                        const Optional& error, int method, std::optional<double> grow,
                        std::size_t n_threads, int outline, const Sizes& sizes,
                        const Positions& positions, bool portable) {
  if (positions.ndim() != 2 || positions.shape(1) != 2) {
    throw py::value_error("positions must have the shape (n, 2)");
  }
  const double* xy = positions.data();
  return measure(calibration, image_of(data, mask, error), method, grow, n_threads, portable,
                 positions.shape(0), [&](std::size_t i) {
                   return region_of(outline, sizes, xy[2 * i], xy[2 * i + 1]);
                 });
}

py::array boxes(const Calibration& calibration, const py::array& data, const Optional& mask,
                int method, std::optional<double> grow, std::size_t n_threads, py::ssize_t height,
                py::ssize_t width) {
  const Image image = image_of(data, mask, std::nullopt);
  if (height < 1 || width < 1) throw py::value_error("boxes must not be empty");
  const Mesh mesh{image.bounds(), height, width};
  return measure(calibration, image, method, grow, n_threads, false,
                 mesh.n_rows() * mesh.n_columns(),
                 [&](std::size_t i) { return mesh.box(std::ptrdiff_t(i)); })
      .reshape({mesh.n_rows(), mesh.n_columns()});
}

py::tuple rejected_pixels(const Calibration& calibration, const py::array& data,
                          const Optional& mask, const Optional& error, int method,
                          std::optional<double> grow, int outline, const Sizes& sizes, double x,
                          double y) {
  const Image image = image_of(data, mask, error);
  const SkyOptions options = options_of(method, grow);
  const Region region = region_of(outline, sizes, x, y);
  const Bounds box = region.bounds(image.bounds());
  py::array_t<bool> rejected({box.height(), box.width()});
  bool* out = rejected.mutable_data();
  Call call(calibration);
  {
    const WithoutGil released;
    mark_rejected(image, region, options, call.context, out);
  }
  return py::make_tuple(rejected, box.left, box.top);
}

void bind(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Sky, level, level_err, rms, n_kept, n_rejected, incomplete);
  module.attr("MOST_GROWTH") = kMostReach;
  using py::arg;
  module.def("annuli", &annuli, arg(), arg(), arg(), arg(), arg(), arg(), arg(), arg(), arg(),
             arg(), arg("portable") = false);
  module.def("boxes", &boxes);
  module.def("rejected_pixels", &rejected_pixels);
}

const Registration registration("background", bind);

}  // namespace
}  // namespace rcr::bindings
