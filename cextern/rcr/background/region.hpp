// The shapes in which the sky is measured. Pixel centres lie at whole coordinates.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rcr::background {

// A rectangle of pixels: columns [left, right) of rows [top, bottom).
struct Bounds {
  std::ptrdiff_t left = 0, right = 0, top = 0, bottom = 0;

  std::ptrdiff_t width() const { return right - left; }
  std::ptrdiff_t height() const { return bottom - top; }
  bool empty() const { return right <= left || bottom <= top; }
};

enum class Outline : std::uint8_t { circle, ellipse, rectangle };

// The pixels whose centres lie strictly inside the outer outline, and not strictly inside the inner
// one. Sizes are half-lengths along axes turned by `theta`; inner ones of 0 leave no hole.
struct Region {
  Outline outline;
  double inner_a, inner_b, outer_a, outer_b, theta;
  double x = 0, y = 0;

  // The part of the bounding box that is on the image; empty if the centre is not finite.
  Bounds bounds(const Bounds& image) const;

  // Whether the outer outline reaches the pixel centres beyond the image.
  bool overhangs(const Bounds& image) const;

  // Writes -1 for each pixel of `box` that belongs, else 0; `stride` separates the rows.
  void draw(const Bounds& box, std::int16_t* out, std::ptrdiff_t stride, bool wide) const;
};

// Boxes that tile an image, row by row. Those at the far edges are cut short.
struct Mesh {
  Bounds image;
  std::ptrdiff_t box_height, box_width;

  std::ptrdiff_t n_rows() const { return (image.height() - 1) / box_height + 1; }
  std::ptrdiff_t n_columns() const { return (image.width() - 1) / box_width + 1; }
  Region box(std::ptrdiff_t i) const;
};

}  // namespace rcr::background
