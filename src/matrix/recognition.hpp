#pragma once

#include <memory>

#include "matrix/row_scanner.hpp"

namespace cjm {

struct Recognition {
  std::shared_ptr<const GridMatrix> matrix; ///< null if there is an obstacle
  Obstacle obstacle = Obstacle::noGrid;
};

struct RecognitionRequest {
  DM dm = nullptr; ///< tried after the matrix's own
  double tolerance = 0;
  bool acceptVariable = false; ///< storing every row's values costs several products, so it is asked for separately
  bool distrustCache = false;
};

/// Finds the grid form of an AIJ matrix. The answer is kept on the matrix until that changes, so every solver,
/// smoother and product on it shares one. Collective.
PetscErrorCode recognise(Mat matrix, const RecognitionRequest &request, Recognition &result);

const char *describe(Obstacle obstacle);

} // namespace cjm
