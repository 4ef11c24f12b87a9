#pragma once

#include "matrix/grid_matrix.hpp"

namespace cjm {

/// Why a matrix has no grid form, from the least to the most final.
enum class Obstacle { none, valuesVary, tooIrregular, farEntry, notReal, noGrid };

/// Reads every entry of this rank's rows into a GridMatrix, with the offsets in the order that it meets them. A row
/// within `tolerance` of one before it takes that row's values.
Obstacle scanRows(const Entries &entries, double tolerance, std::size_t mostStencils, GridMatrix &matrix);

/// Rewrites the stencils for another list of offsets, which must hold the old ones.
void changeOffsets(GridMatrix &matrix, const std::vector<Triple> &offsets);

} // namespace cjm
