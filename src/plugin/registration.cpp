#include "plugin/guard.hpp"
#include "plugin/ksp.hpp"
#include "plugin/matrix.hpp"
#include "plugin/pc.hpp"
#include "support/boundary.hpp"
#include "support/events.hpp"

using namespace cjm;

namespace {

bool registered = false;

/// PETSc may be initialised again, and then has forgotten the types.
PetscErrorCode forgetRegistration() {
  registered = false;
  return PETSC_SUCCESS;
}

PetscErrorCode registerTypes() {
  if (registered) return PETSC_SUCCESS;
  PetscCall(KSPRegister(KSPCJM, guarded<createKsp>));
  PetscCall(PCRegister(PCCJM, guarded<createPc>));
  PetscCall(PCRegister(PCCJMMG, guarded<createMultilevelPc>));
  PetscCall(MatRegister(MATSEQAIJCJM, guarded<createSequentialMatrix>));
  PetscCall(MatRegister(MATMPIAIJCJM, guarded<createParallelMatrix>));
  PetscCall(MatRegisterRootName(MATAIJCJM, MATSEQAIJCJM, MATMPIAIJCJM));
  PetscCall(registerEvents());
  PetscCall(PetscRegisterFinalize(forgetRegistration));
  registered = true;
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode CJMInitializePackage() {
  if (!hostMatches(nullptr)) return PETSC_ERR_LIB;
  PetscBool initialised = PETSC_FALSE;
  PetscCall(PetscInitialized(&initialised));
  if (initialised) return boundary(registerTypes);
  std::fputs("petsccjm: call PetscInitialize() before CJMInitializePackage()\n", stderr);
  return PETSC_ERR_ORDER;
}

/// What -dll_append calls.
PETSCCJM_EXTERN PetscErrorCode PetscDLLibraryRegister_petsccjm() {
  return hostMatches(__builtin_return_address(0)) ? boundary(registerTypes) : PETSC_ERR_LIB;
}
