#pragma once

#include <limits>
#include <memory>

#include "grid/grid.hpp"
#include "grid/line_table.hpp"
#include "grid/row_decoder.hpp"

namespace cjm {

/// Why a matrix has no grid form, from the least to the most final.
enum class Obstacle { none, valuesVary, tooIrregular, farEntry, notReal, noGrid };

/// The most neighbours that a stencil may have: five unknowns a point on 27 points.
constexpr std::size_t mostOffsets = 170;

/// How far a grid form may be from the matrix.
struct Tolerance {
  /// The greatest sum of a row's changes, each measured against the lesser of |a_ii| and sqrt|a_ii a_jj|.
  double ofRows = 0;
  /// In place of that, each entry may change by a few of its own ulps, and none is dropped.
  bool forProducts = false;

  bool operator==(Tolerance other) const { return ofRows == other.ofRows && forProducts == other.forProducts; }
};

/// Which offset each stored entry has. It outlasts the values.
struct GridPattern {
  Grid grid;
  std::vector<std::vector<RowShape::Entry>> shapes;
  LargeVector<std::uint16_t> shapeOfRow;
};

/// A real matrix as stencils on a grid. If a few stencils serve all rows it holds, for each of this rank's rows, a
/// diagonal entry and which set of off-diagonal values it has; set 0 is all zeros. Otherwise it holds no value, and
/// says where the matrix's own belong.
struct GridMatrix {
  struct Row {
    const double *neighbours;
    double diagonal;
  };

  [[nodiscard]] const double *stencil(std::uint32_t id) const { return stencils.data() + id * offsets.size(); }

  /// The row at a point of this rank's box, if the form is constant.
  [[nodiscard]] Row row(Triple point) const {
    const LineRows line = lines.line(point[1] - grid.box[1].begin, point[2] - grid.box[2].begin);
    const int x = point[0] - grid.box[0].begin;
    return {stencil(line.stencil[x]), line.diagonal[x]};
  }

  /// Writes `count` of this rank's rows, which lie on one line, as arrays `stride` apart: one an offset, then the
  /// diagonal. It may write to one more array.
  void readRows(const Entries &entries, PetscInt first, int count, double *out, std::ptrdiff_t stride) const;

  /// Whether a halo or a layout made for one serves the other.
  [[nodiscard]] bool hasShapeOf(const GridMatrix &other) const {
    return grid == other.grid && offsets == other.offsets && wraps == other.wraps;
  }

  /// Whether it differs from the matrix by no more than a product's own rounding.
  [[nodiscard]] bool exact() const { return delta <= roundingError; }
  static constexpr double roundingError = 4 * std::numeric_limits<double>::epsilon();

  Grid grid;

  // Of the constant form.
  LargeVector<double> stencils;
  std::uint32_t stencilCount = 0;
  LineTable lines;

  // Of the other.
  std::shared_ptr<const GridPattern> pattern;
  std::vector<std::vector<int>> slots; ///< for each shape, the array of readRows() that each entry goes to

  // The same on every rank.
  std::vector<Triple> offsets;
  Triple reach{};
  std::array<bool, 3> wraps{};
  int thinnest = 0;      ///< the least width of a rank's box along an axis that has a halo; 0 if none has
  bool constant = false; ///< whether a few stencils serve all rows
  double delta = 0;      ///< the largest sum of a row's changes, as Tolerance measures them
  double drift = 0;      ///< likewise the change of a row's sum, which is what the smoothest modes feel
  double imbalance = 1;  ///< the most by which an entry exceeds both |a_ii| and sqrt|a_ii a_jj|, if by far

  MPI_Comm comm = MPI_COMM_NULL;
};

} // namespace cjm
