#pragma once

#include <limits>

#include "matrix/grid.hpp"
#include "matrix/line_table.hpp"

namespace cjm {

/// A real matrix as stencils on a grid: for each of this rank's rows, a diagonal entry and which set of off-diagonal
/// values it has. Set 0 is all zeros.
struct GridMatrix {
  struct Row {
    const double *neighbours;
    double diagonal;
  };

  [[nodiscard]] const double *stencil(std::uint32_t id) const { return stencils.data() + id * offsets.size(); }

  /// The row at a point of this rank's box.
  [[nodiscard]] Row row(Triple point) const {
    const LineRows line = lines.line(point[1] - grid.box[1].begin, point[2] - grid.box[2].begin);
    const int x = point[0] - grid.box[0].begin;
    return {stencil(line.stencil[x]), line.diagonal[x]};
  }

  /// Whether it differs from the matrix by no more than a product's own rounding.
  [[nodiscard]] bool exact() const { return delta <= roundingError; }
  static constexpr double roundingError = 4 * std::numeric_limits<double>::epsilon();

  Grid grid;
  LargeVector<double> stencils;
  std::uint32_t stencilCount = 0;
  LineTable lines;

  // The same on every rank.
  std::vector<Triple> offsets;
  Triple reach{};
  std::array<bool, 3> wraps{};
  int thinnest = 0;      ///< the least width of a rank's box along an axis that has a halo; 0 if none has
  bool constant = false; ///< whether a few stencils serve all rows
  double delta = 0;      ///< the largest sum of a row's errors, over its diagonal entry
  double drift = 0;      ///< likewise the error of a row's sum, which is what the smoothest modes feel

  MPI_Comm comm = MPI_COMM_NULL;
};

} // namespace cjm
