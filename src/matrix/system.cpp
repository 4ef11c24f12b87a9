#include "matrix/system.hpp"

#include <cstdint>

#include "matrix/aijcjm_operations.hpp"
#include "matrix/aijcjm_product.hpp"
#include "matrix/block_scaling.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

using Origin = InverseDiagonal::Origin;

bool isDiagonal(PC pc) { return !pc || isOneOf(asObject(pc), {PCJACOBI, PCNONE}); }

/// Plain Jacobi's D^-1 comes with the survey, which spares PETSc's own set-up its passes over the matrix.
PetscErrorCode originOf(const System::Parts &parts, Origin &origin) {
  origin = parts.pc && isOneOf(asObject(parts.pc), {PCJACOBI}) ? Origin::given : Origin::unit;
  if (origin == Origin::unit || !parts.pcFollows || !parts.matrix->obstacleToReading().empty()) return PETSC_SUCCESS;
  PCJacobiType variant = PC_JACOBI_DIAGONAL;
  PetscBool absolute = PETSC_FALSE;
  PetscBool fixesZeros = PETSC_FALSE;
  PetscCall(PCJacobiGetType(parts.pc, &variant));
  PetscCall(PCJacobiGetUseAbs(parts.pc, &absolute));
  PetscCall(PCJacobiGetFixDiagonal(parts.pc, &fixesZeros));
  if (variant == PC_JACOBI_DIAGONAL && !absolute && fixesZeros) origin = Origin::diagonal;
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode hasFailed(PC pc, bool &failed) {
  PCFailedReason reason = PC_NOERROR;
  PetscCall(PCGetFailedReason(pc, &reason));
  failed = reason != PC_NOERROR;
  return reduceEach(commOf(pc), MPI_MAX, failed);
}

bool System::isTransparent(const Operator &matrix, PC pc) {
  return (isDiagonal(pc) || isOneOf(asObject(pc), {PCPBJACOBI})) && matrix.obstacleToReading().empty();
}

PetscErrorCode System::open(const Parts &parts, Workspace &workspace, System &system) {
  const auto facts = std::make_shared<Facts>();
  facts->parts = parts;
  facts->exposed = parts.matrix->isExposed();
  if (parts.dm) PetscCall(facts->dm.share(parts.dm));
  if (system.isOpen() && isOneOf(asObject(parts.pc), {PCPBJACOBI}))
    facts->scaledOperator = system.facts_->scaledOperator;
  system = {};
  system.facts_ = facts;
  Survey &survey = facts->survey;
  bool failed = false;
  if (parts.pc) PetscCall(hasFailed(parts.pc, failed));
  if (failed) {
    survey.defect = {Defect::failedPreconditioner};
    return PETSC_SUCCESS;
  }
  if (isDiagonal(parts.pc)) PetscCall(system.readDiagonalAndEntries(workspace, *facts));
  if (!survey.taken) {
    PetscCall(system.probe(workspace, 1, facts->probe));
    // Rows of very different scales can turn the sign of one step, but not that of the power method.
    if (facts->probe.mean < facts->probe.size / 2) PetscCall(system.probe(workspace, 8, facts->probe));
    if (!std::isfinite(facts->probe.size)) survey.defect = {Defect::notFinite};
  }
  if (!survey.taken && survey.defect.kind == Defect::none) PetscCall(system.scaleRows(workspace, *facts));
  // The scaled rows are known to be positive, whereas unlike units can turn a probe's sign.
  facts->sign = survey.taken ? survey.sign : facts->probe.mean < 0 && !facts->scaledRows ? -1 : 1;

  // Jacobi hides a diagonal of mixed signs. It is harmless if some rows were merely negated.
  bool symmetric = false;
  if (survey.defect.kind == Defect::none && survey.oddSignRow >= 0 && parts.pc)
    PetscCall(system.isSymmetric(workspace, symmetric));
  if (symmetric) survey.defect = {Defect::oppositeSign, survey.oddSignRow};
  return PETSC_SUCCESS;
}

PetscErrorCode System::readDiagonalAndEntries(Workspace &workspace, Facts &facts) const {
  Survey::Source source;
  Loan ones;
  Loan image;
  ReadArray given;
  PetscCall(originOf(facts.parts, source.origin));
  const bool readable = owner().obstacleToReading().empty();
  if (source.origin == Origin::given || !readable) {
    PetscCall(workspace.borrow(ones, image));
    PetscCall(VecSet(ones, 1));
    PetscCall(PCApply(pc(), ones, image));
    PetscCall(given.open(image));
    source.given = given.data();
  }
  if (!readable) {
    PetscInt rows = 0;
    PetscCall(VecGetLocalSize(image, &rows));
    std::copy_n(given.data(), rows, facts.inverse.emplace(source.origin, rows).append(0, rows));
    return PETSC_SUCCESS;
  }
  Entries entries;
  PetscCall(owner().constantForm(dm(), {facts.parts.tolerance}, facts.constantForm));
  PetscCall(owner().read(entries));
  source.grid = facts.constantForm.matrix.get();
  return facts.survey.take(entries, source, facts.inverse.emplace());
}

PetscErrorCode System::scaleRows(Workspace &workspace, Facts &facts) const {
  PetscInt blockSize = 0;
  PetscCall(pointBlockSize(pc(), blockSize));
  if (blockSize == 0 || !owner().obstacleToReading().empty()) return PETSC_SUCCESS;
  if (!facts.scaledOperator) facts.scaledOperator = std::make_shared<Operator>();
  PetscCall(facts.scaledOperator->scale(owner(), pc(), blockSize, workspace));
  // No tolerance, since unit diagonal entries no longer tell in what units the fields are.
  auto rows = std::make_unique<System>();
  PetscCall(open({facts.scaledOperator.get(), nullptr, false, dm(), 0}, workspace, *rows));
  if (rows->survey().defect.kind == Defect::none && rows->sign() > 0) facts.scaledRows = std::move(rows);
  return PETSC_SUCCESS;
}

PetscErrorCode System::verifyEntries(bool &changed) const {
  changed = false;
  if (!survey().taken || !isAij(matrix())) return PETSC_SUCCESS;
  Entries entries;
  Survey again;
  InverseDiagonal unused;
  PetscCall(owner().read(entries));
  PetscCall(again.take(entries, {Origin::unit, nullptr, constantForm().matrix.get(), false}, unused));
  changed = again.checksum != survey().checksum;
  PetscCall(reduceEach(comm(), MPI_MAX, changed));
  if (changed) owner().invalidate();
  return PETSC_SUCCESS;
}

System System::transpose() const {
  System view = *this;
  view.transposed_ = !transposed_;
  return view;
}

PetscErrorCode System::multiply(Vec x, Vec y) const {
  ++facts_->products;
  return transposed_ ? MatMultTranspose(matrix(), x, y) : AijcjmProduct::multiplyByEntries(matrix(), x, y);
}

PetscErrorCode System::residual(Vec b, Vec x, Vec r) const {
  PetscCall(multiply(x, r));
  return VecAYPX(r, -1, b);
}

PetscErrorCode System::residualToSmooth(Vec b, Vec x, Vec r) const {
  return hasFastProduct(matrix()) && !transposed_ ? MatResidual(matrix(), b, x, r) : residual(b, x, r);
}

PetscErrorCode System::precondition(Vec r, Vec z) const {
  const double factor = sign();
  if (inverseDiagonal() && inverseDiagonal()->origin() != Origin::given && isPlain(r) && isPlain(z)) {
    ReadArray from;
    WriteArray to;
    PetscCall(from.open(r));
    PetscCall(to.open(z));
    inverseDiagonal()->forEach([&, in = from.data(), out = to.data()](PetscInt row, PetscScalar inverse) {
      out[row] = factor * inverse * in[row];
    });
  } else {
    PetscCall(transposed_ ? PCApplyTranspose(pc(), r, z) : PCApply(pc(), r, z));
    if (factor < 0) PetscCall(VecScale(z, -1));
  }
  return removeNullSpace(z);
}

PetscErrorCode System::nullSpace(MatNullSpace &space) const {
  return transposed_ ? MatGetTransposeNullSpace(matrix(), &space) : MatGetNullSpace(matrix(), &space);
}

PetscErrorCode System::nullVectors(Workspace &workspace, std::vector<Loan> &vectors) const {
  MatNullSpace space = nullptr;
  PetscBool constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec *given = nullptr;
  PetscCall(nullSpace(space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &given));
  vectors.resize(count + (constant ? 1 : 0));
  for (PetscInt i = 0; i < static_cast<PetscInt>(vectors.size()); ++i) {
    PetscCall(workspace.borrow(vectors[i]));
    PetscCall(i < count ? VecCopy(given[i], vectors[i]) : VecSet(vectors[i], 1));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode System::removeNullSpace(Vec x) const {
  MatNullSpace space = nullptr;
  PetscCall(nullSpace(space));
  if (space) PetscCall(MatNullSpaceRemove(space, x));
  return PETSC_SUCCESS;
}

PetscErrorCode System::zeroDecoupledRows(Vec x) const {
  if (!survey().anyDecoupled) return PETSC_SUCCESS;
  UpdateArray values;
  PetscCall(values.open(x));
  for (const Survey::DecoupledRow &decoupled : survey().decoupled) values[decoupled.row] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode System::writeInverseDiagonal(Vec result) const {
  WriteArray values;
  PetscCall(values.open(result));
  inverseDiagonal()->forEach([&](PetscInt row, PetscScalar inverse) { values[row] = inverse; });
  return PETSC_SUCCESS;
}

PetscErrorCode System::writeSymmetricScale(Vec result) const {
  if (!inverseDiagonal()) return VecSet(result, 1);
  {
    WriteArray values;
    PetscCall(values.open(result));
    inverseDiagonal()->forEach([&](PetscInt row, PetscScalar inverse) { values[row] = std::sqrt(std::abs(inverse)); });
  }
  return zeroDecoupledRows(result);
}

PetscErrorCode System::isSymmetric(Workspace &workspace, bool &symmetric) const {
  if (!facts_->symmetric) {
    Loan scale;
    std::array<Loan, 2> probes;
    Loan image;
    PetscCall(workspace.borrow(scale, image, probes[0], probes[1]));
    PetscCall(writeSymmetricScale(scale));
    if (!inverseDiagonal() && owner().obstacleToReading().empty()) {
      // Unscaled, a penalty's rows would hide all the others.
      PetscCall(MatGetDiagonal(matrix(), scale));
      PetscCall(VecSqrtAbs(scale));
      PetscCall(VecReciprocal(scale));
    }
    for (unsigned i = 0; i < 2; ++i) {
      PetscCall(fillWithNoise(probes[i], i + 1));
      PetscCall(VecPointwiseMult(probes[i], probes[i], scale));
    }
    bool hermitian = true;
    const auto test = [&](auto apply) -> PetscErrorCode {
      std::array<PetscScalar, 2> forms{};
      double size = 0;
      for (std::size_t i = 0; i < 2; ++i) {
        PetscCall(apply(probes[i], image));
        PetscCall(VecDot(image, probes[1 - i], &forms[i]));
      }
      PetscCall(VecPointwiseMult(image, image, scale));
      PetscCall(VecNorm(image, NORM_2, &size));
      hermitian = hermitian && std::abs(forms[0] - PetscConj(forms[1])) <= 1e-7 * size;
      return PETSC_SUCCESS;
    };
    PetscCall(test([&](Vec x, Vec y) { return multiply(x, y); }));
    if (!inverseDiagonal()) PetscCall(test([&](Vec x, Vec y) { return PCApply(pc(), x, y); }));
    facts_->symmetric = hermitian;
  }
  symmetric = *facts_->symmetric;
  return PETSC_SUCCESS;
}

PetscErrorCode System::probe(Workspace &workspace, int steps, Probe &result) const {
  Loan x;
  Loan product;
  Loan image;
  PetscCall(workspace.borrow(x, product, image));
  PetscCall(fillWithNoise(image, 0));
  PetscCall(zeroDecoupledRows(image));
  PetscCall(removeNullSpace(image));
  result = {};
  PetscCall(VecNorm(image, NORM_2, &result.size));
  if (result.size == 0) return PETSC_SUCCESS;
  for (int step = 0; step < steps && result.size > 0 && std::isfinite(result.size); ++step) {
    std::swap(x, image);
    PetscCall(VecScale(x, 1 / result.size));
    PetscCall(multiply(x, product));
    PetscCall(precondition(product, image));
    PetscCall(VecNorm(image, NORM_2, &result.size));
  }
  if (!std::isfinite(result.size)) return PETSC_SUCCESS;
  PetscScalar mean = 0;
  PetscCall(VecDot(image, x, &mean));
  result.mean = PetscRealPart(mean);
  PetscCall(VecAXPY(image, -result.mean, x));
  return VecNorm(image, NORM_2, &result.spread);
}

PetscErrorCode System::fillWithNoise(Vec x, unsigned seed) {
  PetscInt first = 0;
  PetscInt end = 0;
  WriteArray values;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(values.open(x));
  for (PetscInt row = first; row < end; ++row) {
    std::uint64_t bits = static_cast<std::uint64_t>(row) + (std::uint64_t{seed} << 56);
    for (int round = 0; round < 3; ++round) bits = (bits ^ bits >> 29) * 0x9e3779b97f4a7c15 + 1;
    values[row - first] = static_cast<double>(bits >> 11) * 0x1p-52 - 1;
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
