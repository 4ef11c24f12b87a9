#include "plugin/default_pc.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "matrix/fingerprint.hpp"
#include "plugin/options.hpp"
#include "support/handle.hpp"
#include "support/object.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

/// The coarsest level's direct solve would leave the sweeps nothing to do, and fails where that level is singular.
bool isMultigridsDefault(PC pc, PetscInt level) {
  return isOneOf(asObject(pc), {PCSOR}) || (level == 0 && isOneOf(asObject(pc), {PCLU, PCREDUNDANT, PCBJACOBI}));
}

/// Whether the PC has the type that PETSc would give a new one for the same matrix.
PetscErrorCode hasPetscsDefaultType(PC pc, bool &isDefault) {
  NoOptions none;
  Handle<PC> fresh;
  PetscCall(none.create());
  PetscCall(PCCreate(commOf(pc), fresh.receive()));
  PetscCall(PetscObjectSetOptions(asObject(fresh.get()), none));
  PetscCall(PCSetOperators(fresh, pc->mat, pc->pmat));
  PetscCall(PCSetFromOptions(fresh));
  isDefault = typeName(asObject(fresh.get())) == typeName(asObject(pc));
  return PETSC_SUCCESS;
}

/// A matrix that is made of others claims a diagonal whether or not they can give theirs.
PetscErrorCode givesDiagonal(Mat matrix, bool &gives) {
  PetscBool claims = PETSC_TRUE;
  std::vector<Mat> parts;
  if (!typeName(asObject(matrix)).empty()) PetscCall(MatHasOperation(matrix, MATOP_GET_DIAGONAL, &claims));
  gives = claims;
  if (isOneOf(asObject(matrix), {MATCOMPOSITE})) {
    MatCompositeType type = MAT_COMPOSITE_ADDITIVE;
    PetscCall(MatCompositeGetType(matrix, &type));
    gives = gives && type == MAT_COMPOSITE_ADDITIVE;
  }
  if (isOneOf(asObject(matrix), {MATNEST})) {
    PetscInt rows = 0;
    PetscInt columns = 0;
    Mat **blocks = nullptr;
    PetscCall(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
    for (PetscInt i = 0; i < std::min(rows, columns); ++i) parts.push_back(blocks[i][i]);
  } else {
    PetscCall(innerMatricesOf(matrix, parts));
  }
  for (Mat part : parts)
    if (gives) PetscCall(givesDiagonal(part, gives));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode DefaultPc::onCreate(KSP ksp) {
  PC pc = ksp->pc;
  if (typeName(asObject(pc)).empty()) {
    // A default that PETSc set from now on could not be told from the program's choice, so it must set none.
    deferring_ = pcIsConfiguredFirst && !ksp->skippcsetfromoptions;
    if (deferring_) ksp->skippcsetfromoptions = PETSC_TRUE;
    return PETSC_SUCCESS;
  }
  bool named = false;
  PetscInt level = 0;
  PetscCall(hasOption(asObject(pc), "-pc_type", named));
  PetscCall(multigridLevel(ksp, level));
  if (named) return PETSC_SUCCESS;
  // GAMG sets its coarse PC up before it reads the options, so that is no sign of a choice here.
  if (level >= 0) return isMultigridsDefault(pc, level) ? choose(pc) : PETSC_SUCCESS;
  if (pcIsConfiguredFirst && pc->setfromoptionscalled) suspectType_ = typeName(asObject(pc));
  return PETSC_SUCCESS;
}

PetscErrorCode DefaultPc::onOptions(KSP ksp) {
  PC pc = nullptr;
  bool named = false;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(hasOption(asObject(pc), "-pc_type", named));
  const std::string suspect = std::exchange(suspectType_, {});
  bool isDefault = typeName(asObject(pc)).empty();
  if (!named && !isDefault && !pc->setupcalled && typeName(asObject(pc)) == suspect)
    PetscCall(hasPetscsDefaultType(pc, isDefault));
  if (named)
    chosenId_ = 0;
  else if (isDefault)
    PetscCall(choose(pc));
  const bool optionsUnread = deferring_ || (pcIsConfiguredFirst && !ksp->skippcsetfromoptions && isOurChoice(pc));
  stopDeferring(ksp);
  return optionsUnread ? PCSetFromOptions(pc) : PETSC_SUCCESS;
}

PetscErrorCode DefaultPc::onSetUp(KSP ksp) {
  PC pc = nullptr;
  PetscCall(KSPGetPC(ksp, &pc));
  stopDeferring(ksp);
  // Jacobi may have been chosen before there was a matrix.
  const bool open = typeName(asObject(pc)).empty() || (isOurChoice(pc) && chosenType_ == PCJACOBI);
  return open ? choose(pc) : PETSC_SUCCESS;
}

PetscErrorCode DefaultPc::onDestroy(KSP ksp) {
  bool retypedByOption = false;
  if (deferring_ && asObject(ksp)->refct > 0) PetscCall(hasOption(asObject(ksp), "-ksp_type", retypedByOption));
  stopDeferring(ksp);
  if (!retypedByOption) return PETSC_SUCCESS;
  // KSPSetFromOptions() is past the point at which it would have configured the PC.
  PC pc = nullptr;
  PetscCall(KSPGetPC(ksp, &pc));
  return PCSetFromOptions(pc);
}

std::string DefaultPc::describe(KSP ksp) const {
  if (replacedType_.empty() || !isOurChoice(ksp->pc)) return {};
  const char *prefix = asObject(ksp->pc)->prefix;
  return text("preconditioner: ", chosenType_, " in place of PETSc's default, ", replacedType_, "; -",
              prefix ? prefix : "", "pc_type ", replacedType_, " keeps that");
}

PetscErrorCode DefaultPc::choose(PC pc) {
  const std::string before(isOurChoice(pc) ? replacedType_ : typeName(asObject(pc)));
  PetscCall(useDiagonalPreconditioner(pc));
  chosenId_ = objectId(asObject(pc));
  chosenType_ = typeName(asObject(pc));
  replacedType_ = before == chosenType_ ? "" : before;
  return PETSC_SUCCESS;
}

bool DefaultPc::isOurChoice(PC pc) const {
  return pc && objectId(asObject(pc)) == chosenId_ && typeName(asObject(pc)) == chosenType_;
}

void DefaultPc::stopDeferring(KSP ksp) {
  if (std::exchange(deferring_, false)) ksp->skippcsetfromoptions = PETSC_FALSE;
}

PetscErrorCode multigridLevel(KSP ksp, PetscInt &level) {
  PetscBool known = PETSC_FALSE;
  if (PetscMGLevelId >= 0) PetscCall(PetscObjectComposedDataGetInt(asObject(ksp), PetscMGLevelId, level, known));
  if (!known) level = -1;
  return PETSC_SUCCESS;
}

PetscErrorCode useDiagonalPreconditioner(PC pc) {
  bool hasDiagonal = true;
  PetscCall(givesDiagonal(pc->pmat, hasDiagonal));
  return PCSetType(pc, hasDiagonal ? PCJACOBI : PCNONE);
}

} // namespace cjm
