#include "builds.hpp"

#include "kernels/dispatch.hpp"
#include "plugin/ksp.hpp"
#include "program.hpp"

#include <dlfcn.h>

#include <map>

namespace bench {
namespace {

// A build registers its types only once, so changing back to it means registering these again.
struct Constructors {
  PetscErrorCode (*ksp)(KSP) = nullptr;
  PetscErrorCode (*pc)(PC) = nullptr;
  PetscErrorCode (*sequential)(Mat) = nullptr;
  PetscErrorCode (*parallel)(Mat) = nullptr;
};

PetscErrorCode findRegistered(Constructors &found) {
  PetscFunctionBeginUser;
  PetscCall(PetscFunctionListFind(KSPList, KSPCJM, &found.ksp));
  PetscCall(PetscFunctionListFind(PCList, PCCJM, &found.pc));
  PetscCall(PetscFunctionListFind(MatList, MATSEQAIJCJM, &found.sequential));
  PetscCall(PetscFunctionListFind(MatList, MATMPIAIJCJM, &found.parallel));
  PetscFunctionReturn(0);
}

PetscErrorCode loadBuild(const std::string &path) {
  PetscFunctionBeginUser;
  void *library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void *entry = library != nullptr ? dlsym(library, "CJMInitializePackage") : nullptr;
  PetscCheck(entry, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-plugin: %s", dlerror());
  PetscCall(reinterpret_cast<PetscErrorCode (*)()>(entry)());
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode selectBuild() {
  PetscFunctionBeginUser;
  static std::map<std::string, Constructors> builds;
  std::string path;
  PetscCall(model::getOption("-plugin", path));
  if (builds.empty()) PetscCall(findRegistered(builds[""]));
  if (builds.count(path) == 0) {
    PetscCall(loadBuild(path));
    PetscCall(findRegistered(builds[path]));
  }
  PetscCall(KSPRegister(KSPCJM, builds[path].ksp));
  PetscCall(PCRegister(PCCJM, builds[path].pc));
  PetscCall(MatRegister(MATSEQAIJCJM, builds[path].sequential));
  PetscCall(MatRegister(MATMPIAIJCJM, builds[path].parallel));
  PetscFunctionReturn(0);
}

PetscErrorCode selectInstructions(KSP ksp) {
  PetscFunctionBeginUser;
  std::string name;
  std::string otherBuild;
  PetscBool isCjm = PETSC_FALSE;
  PetscCall(model::getOption("-instructions", name));
  if (name.empty()) PetscFunctionReturn(0);
  PetscCall(model::getOption("-plugin", otherBuild));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPCJM, &isCjm));
  PetscCheck(isCjm && otherBuild.empty(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-instructions serves only -ksp_type cjm, and not with -plugin");
  for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets()) {
    if (instructions->name != name) continue;
    cjm::dataOf(ksp)->settings.tuning.instructions = instructions;
    PetscFunctionReturn(0);
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "This processor has no kernels named '%s'", name.c_str());
}

const char *widestInstructions() { return cjm::availableInstructionSets().front()->name; }

} // namespace bench
