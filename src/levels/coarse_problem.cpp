#include "levels/coarse_problem.hpp"

#include "support/collective.hpp"
#include "support/sums.hpp"

namespace cjm {
namespace {

/// Where the diagonal dominates by this much, one list of weights solves a level well enough.
constexpr double dominantShare = 0.05;

/// The real parts of the products of pairs of vectors, over a common factor that keeps them within range.
template <std::size_t N>
PetscErrorCode multiplyPairs(const std::array<std::array<Vec, 2>, N> &pairs, double size,
                             std::array<double, N> &products) {
  std::array<std::array<ReadArray, 2>, N> arrays;
  std::array<std::array<const PetscScalar *, 2>, N> entries{};
  PetscInt rows = 0;
  PetscCall(VecGetLocalSize(pairs[0][0], &rows));
  for (std::size_t k = 0; k < N; ++k)
    for (const int side : {0, 1}) {
      PetscCall(arrays[k][side].open(pairs[k][side]));
      entries[k][side] = arrays[k][side].data();
    }
  products = {};
  addUp(rows, products, [&, scale = 1 / size](PetscInt row) {
    std::array<double, N> terms{};
    for (std::size_t k = 0; k < N; ++k) terms[k] = realProduct(scale * entries[k][0][row], scale * entries[k][1][row]);
    return terms;
  });
  return reduce(commOf(pairs[0][0]), MPI_SUM, products);
}

} // namespace

PetscErrorCode CoarseProblem::solve(double size) {
  if (!level_) return last_.solve(r_, z_, false);
  PetscCall(level_->cycle(r_, size, z_));
  return steps_ > 0 ? takeKrylovSteps(size) : PETSC_SUCCESS;
}

PetscErrorCode CoarseProblem::solveAdjoint(double size) {
  return level_ ? level_->adjointCycle(r_, size, z_) : last_.solve(r_, z_, true);
}

void CoarseProblem::makeLinear() {
  steps_ = 0;
  if (level_) level_->makeLinear();
}

void CoarseProblem::forgetMasses() {
  rows_.masses = std::vector<double>();
  if (level_) level_->forgetMasses();
}

/// Scales the first cycle's answer z, and perhaps adds a second's, y, so that the residual is orthogonal to both.
PetscErrorCode CoarseProblem::takeKrylovSteps(double size) {
  Loan q;
  Loan y;
  std::array<double, 2> first{};
  PetscCall(workspace_.borrow(q));
  PetscCall(system_.multiply(z_, q));
  PetscCall(multiplyPairs<2>({{{z_, r_}, {z_, q}}}, size, first));
  const auto [zr, zq] = first;
  // Without symmetry the products can have any sign, and the cycle's own answer is the safer one.
  const double alpha = zq != 0 ? zr / zq : 0;
  if (!(alpha > 0.1 && alpha < 10)) return PETSC_SUCCESS;
  if (steps_ == 1) return VecScale(z_, alpha);

  std::array<double, 3> second{};
  PetscCall(workspace_.borrow(y));
  PetscCall(VecAXPY(r_, -alpha, q));
  PetscCall(level_->cycle(r_, size, y));
  Vec w = q;
  PetscCall(system_.multiply(y, w));
  PetscCall(multiplyPairs<3>({{{y, r_}, {y, w}, {z_, w}}}, size, second));
  const auto [yr, yw, zw] = second;
  const double curvature = yw - zw * (zw / zq);
  const double beta = curvature != 0 && yr / curvature > 0 ? std::min(yr / curvature, 10.0) : 0;
  return VecAXPBY(z_, beta, alpha - beta * zw / zq, y);
}

PetscErrorCode CoarseProblem::findSealedMeans(double &norm) {
  PetscCall(VecSet(z_, 0));
  if (level_) PetscCall(level_->findSealedMeans(r_, norm));
  if (level_) PetscCall(level_->addSealedMeans(1, z_));
  PetscCall(regions_.writeMeans(r_, z_));
  {
    ReadArray means;
    WriteArray weighted;
    PetscCall(means.open(z_));
    PetscCall(weighted.open(r_));
    std::transform(rows_.masses.begin(), rows_.masses.end(), means.data(), weighted.data(),
                   [](double mass, PetscScalar mean) { return std::sqrt(mass) * mean; });
  }
  // The squares of the user's values may lie beyond a double's range.
  double largest = 0;
  PetscCall(VecNorm(r_, NORM_INFINITY, &largest));
  if (std::isnormal(largest)) PetscCall(VecScale(r_, 1 / largest));
  PetscCall(VecNorm(r_, NORM_2, &norm));
  norm *= largest;
  return PETSC_SUCCESS;
}

PetscErrorCode CoarseProblem::create(MPI_Comm comm, CoarseRows rows, double shrinkage, const LevelRules &rules) {
  rows_ = std::move(rows);
  const bool direct = rows_.globalRows <= mostDirectRows;
  regions_ = SealedRegions(rows_, direct);
  PetscCall(createMatrix(comm));
  bool dominant = true;
  if (!direct) {
    Operator *owner = nullptr;
    PetscCall(Operator::of(matrix_, owner));
    PetscCall(owner->update(Check::agreed));
    PetscCall(workspace_.fit(r_, true));
    PetscCall(openWithJacobi(*owner, nullptr, rules.sweepers.tolerance, workspace_, jacobi_, system_));
    dominant = system_.survey().lowerBound >= dominantShare;
  }
  if (!dominant && rules.most > 1) {
    LevelRules own = rules;
    own.sweepers.pinned = Form::automatic;
    PetscCall(level_.emplace().build(system_, system_.survey().upperBound, &rows_.masses, workspace_, own));
    if (!level_->coarsens()) level_.reset();
  }
  if (level_) {
    // A second visit is affordable where it still leaves a level little more than half the work of the one above.
    constexpr double shrinkageForTwo = 3.5;
    steps_ = rules.linear ? 0 : shrinkage >= shrinkageForTwo ? 2 : 1;
    depths_ = level_->depths();
  } else {
    using Way = LastSolver::Way;
    const Way way = direct ? Way::direct : dominant || rules.linear ? Way::polynomial : Way::iterative;
    PetscCall(last_.create(matrix_, way, rules.single, rules.owner));
  }
  PetscCall(estimateLowest());
  rows_.sealed = std::vector<double>();
  return PETSC_SUCCESS;
}

PetscErrorCode CoarseProblem::createMatrix(MPI_Comm comm) {
  const auto rows = static_cast<PetscInt>(rows_.masses.size());
  if (ranksOf(comm) == 1) {
    PetscCall(MatCreateSeqAIJWithArrays(comm, rows, rows, rows_.starts.data(), rows_.columns.data(),
                                        rows_.values.data(), matrix_.receive()));
  } else {
    PetscCall(MatCreateMPIAIJWithArrays(comm, rows, rows, rows_.globalRows, rows_.globalRows, rows_.starts.data(),
                                        rows_.columns.data(), rows_.values.data(), matrix_.receive()));
    rows_.columns = LargeVector<PetscInt>();
    rows_.values = LargeVector<PetscScalar>();
  }
  return MatCreateVecs(matrix_, z_.receive(), r_.receive());
}

/// The coarse matrices stand for the finest one, so their eigenvalues against its masses do too. A row's own quotient
/// catches the modes that no coarser level holds.
PetscErrorCode CoarseProblem::estimateLowest() {
  double lowest = depths_.lowest;
  double ground = 0;
  double mass = 0;
  depths_.anySealed = depths_.anySealed || regions_.any();
  PetscCall(MatGetDiagonal(matrix_, z_));
  PetscCall(MatGetRowSum(matrix_, r_));
  {
    ReadArray diagonal;
    ReadArray rowSums;
    PetscCall(diagonal.open(z_));
    PetscCall(rowSums.open(r_));
    for (std::size_t row = 0; row < rows_.masses.size(); ++row) {
      if (rows_.masses[row] == 0 || rows_.sealed[row] != 0) continue;
      lowest = std::min(lowest, std::abs(diagonal.data()[row]) / rows_.masses[row]);
      ground += std::abs(rowSums.data()[row]);
      mass += rows_.masses[row];
    }
  }
  MPI_Comm comm = commOf(matrix_.get());
  double negated = -lowest;
  PetscCall(reduceEach(comm, MPI_MAX, negated, depths_.anySealed));
  depths_.lowest = -negated;
  if (level_) return PETSC_SUCCESS;
  PetscCall(reduceEach(comm, MPI_SUM, ground, mass));
  if (last_.isDirect()) PetscCall(last_.findLowest(rows_.masses, regions_, r_, z_, lowest));
  if (!last_.isDirect()) lowest = ground > negligibleRowSum * mass ? ground / mass : INFINITY;
  depths_.lowest = std::min(depths_.lowest, lowest);
  return PETSC_SUCCESS;
}

void CoarseProblem::summarise(std::vector<LevelSummary> &table) const {
  const std::size_t line = table.size();
  const double entries = system_.isOpen() ? system_.survey().storedEntries : static_cast<double>(rows_.columns.size());
  if (level_)
    level_->summarise(table);
  else
    table.push_back({static_cast<double>(rows_.globalRows), entries, ranksOf(commOf(matrix_.get())), last_.describe()});
  if (steps_ == 2) table[line].method += ", twice";
}

} // namespace cjm
