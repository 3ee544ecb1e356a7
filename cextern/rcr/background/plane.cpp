#include "rcr/background/plane.hpp"

namespace rcr::background {

PlaneFit PlaneFitter::fit(const Layout& layout, const std::int16_t* heights,
                          const std::int16_t* selected, bool wide) {
  // Sums along the rows and down the columns both vectorise, and hold every moment between them.
  const std::ptrdiff_t stride = layout.stride;
  for (auto* sums : {&column_n_, &column_y_, &column_z_}) sums->assign(stride, 0);
  double n = 0, x = 0, y = 0, z = 0, xx = 0, xy = 0, yy = 0, xz = 0, yz = 0;
  vectorised(wide, [&] {
    float *column_n = column_n_.data(), *column_y = column_y_.data(), *column_z = column_z_.data();
    for (std::ptrdiff_t row = 0; row < layout.box.height(); ++row) {
      const std::int16_t *on = selected + row * stride, *height = heights + row * stride;
      std::int32_t row_n = 0, row_z = 0;
      for (std::ptrdiff_t i = 0; i < stride; ++i) {
        const std::int32_t one = on[i] & 1, value = on[i] & height[i];
        row_n += one;
        row_z += value;
        column_n[i] += float(one);
        column_y[i] += float(one) * float(row);
        column_z[i] += float(value);
      }
      const double at = double(row);
      n += row_n, y += at * row_n, yy += at * at * row_n;
      z += row_z, yz += at * row_z;
    }
  });
  for (std::ptrdiff_t i = 0; i < stride; ++i) {
    const double at = double(i);
    x += at * column_n_[i], xx += at * at * column_n_[i];
    xy += at * column_y_[i], xz += at * column_z_[i];
  }

  x /= n, y /= n, z /= n;
  const Footprint spread{n, x, y, xx / n - x * x, xy / n - x * y, yy / n - y * y};
  if (spread.is_thin()) return {spread, {z, x, y}};
  xz = xz / n - x * z, yz = yz / n - y * z;
  return {spread,
          {z, x, y, (xz * spread.yy - yz * spread.xy) / spread.determinant(),
           (yz * spread.xx - xz * spread.xy) / spread.determinant()}};
}

}  // namespace rcr::background
