#include "builds.hpp"

#include "kernels/dispatch.hpp"
#include "program.hpp"

#include <dlfcn.h>
#include <petsccjm.h>

#include <algorithm>
#include <map>

namespace bench {

// The linker sends the library's calls of cjm::availableInstructionSets() to allowedSets(), and processorsSets() to that
// function. So -instructions reaches every solver, level, smoother and matrix, and the library needs no switch for it.
using InstructionSets = std::vector<const cjm::InstructionSet *>;
InstructionSets processorsSets() asm("__real__ZN3cjm24availableInstructionSetsEv");
InstructionSets allowedSets() asm("__wrap__ZN3cjm24availableInstructionSetsEv");

namespace {

const cjm::InstructionSet *&forcedSet() {
  static const cjm::InstructionSet *set = nullptr;
  return set;
}

PetscErrorCode selectInstructions(const std::string &otherBuild) {
  PetscFunctionBeginUser;
  std::string name;
  forcedSet() = nullptr;
  PetscCall(model::getOption("-instructions", name));
  if (name.empty()) PetscFunctionReturn(0);
  PetscCheck(otherBuild.empty(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-instructions does not go with -plugin");
  const InstructionSets sets = processorsSets();
  const auto found = std::find_if(sets.begin(), sets.end(), [&](const auto *set) { return set->name == name; });
  PetscCheck(found != sets.end(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "This processor has no kernels named '%s'",
             name.c_str());
  forcedSet() = *found;
  PetscFunctionReturn(0);
}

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

InstructionSets allowedSets() { return forcedSet() != nullptr ? InstructionSets{forcedSet()} : processorsSets(); }

PetscErrorCode selectBuild() {
  PetscFunctionBeginUser;
  static std::map<std::string, Constructors> builds;
  std::string path;
  PetscCall(model::getOption("-plugin", path));
  PetscCall(selectInstructions(path));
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

const char *widestInstructions() { return processorsSets().front()->name; }

} // namespace bench
