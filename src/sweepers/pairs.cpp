#include "sweepers/pairs.hpp"

namespace cjm {
namespace {

/// D^-1 on the rows of each colour, and 0 on the others.
PetscErrorCode invertDiagonalByColour(Mat matrix, const std::function<bool(PetscInt)> &isRed, Vec onBlack, Vec onRed) {
  UpdateArray black;
  WriteArray red;
  PetscInt rows = 0;
  PetscCall(MatGetDiagonal(matrix, onBlack));
  PetscCall(VecGetLocalSize(onBlack, &rows));
  PetscCall(black.open(onBlack));
  PetscCall(red.open(onRed));
  for (PetscInt row = 0; row < rows; ++row) {
    black[row] = black[row] != 0.0 ? 1.0 / black[row] : 1.0;
    red[row] = 0;
    if (isRed(row)) std::swap(black[row], red[row]);
  }
  return PETSC_SUCCESS;
}

} // namespace

std::string obstacleToAnyPairs(const System &system) {
  const Survey &survey = system.survey();
  if (realsPerScalar > 1) return "the vectors are complex";
  if (!survey.anyFree) return "no row is coupled to another";
  // Pairs divide by the diagonal itself, which moves every eigenvalue by no more than this share of it.
  constexpr double centreTolerance = 1e-7;
  if (survey.largestCentre > (1 + centreTolerance) * survey.smallestCentre ||
      survey.defect.kind == Defect::zeroDiagonal)
    return "the preconditioner is not a multiple of the inverse diagonal";
  return "";
}

const Schedule &BlackSchedule::of(const Schedule &plain, double centre) {
  const double low = std::min(1.0, plain.spectrum().low / centre);
  const std::tuple key{low, plain.length() / 2, plain.ordering()};
  if (key != key_) reduced_ = Schedule(Kind::first, {low * (2 - low), 1}, plain.length() / 2, plain.ordering());
  key_ = key;
  return reduced_;
}

PetscErrorCode smoothAdjointInPairs(const System &system, const std::function<bool(PetscInt row)> &isRed,
                                    const Schedule &onBlackRows, Vec b, Vec x, Workspace &workspace) {
  const System transpose = system.transpose();
  Loan residual;
  Loan onBlack;
  Loan onRed;
  PetscCall(workspace.borrow(residual, onBlack, onRed));
  PetscCall(invertDiagonalByColour(system.matrix(), isRed, onBlack, onRed));
  const auto relax = [&](Vec scale, double weight) -> PetscErrorCode {
    PetscCall(transpose.residual(b, x, residual));
    PetscCall(VecPointwiseMult(residual, residual, scale));
    return VecAXPY(x, weight, residual);
  };
  PetscCall(VecPointwiseMult(x, b, onRed));
  for (Count pair = 0; pair < onBlackRows.length(); ++pair) {
    PetscCall(relax(onBlack, onBlackRows.weight(pair)));
    PetscCall(relax(onRed, 1));
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
