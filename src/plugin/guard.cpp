#include "plugin/guard.hpp"

#include <dlfcn.h>

#include <cstdio>
#include <cstring>

#include "support/petsc.hpp"

namespace cjm {
namespace {

/// The file that holds an address, and where it is loaded. Null members if that is unknown.
Dl_info libraryAt(const void *address) {
  Dl_info library{};
  return address && dladdr(address, &library) != 0 ? library : Dl_info{};
}

const char *fileName(const char *path) {
  const char *slash = std::strrchr(path, '/');
  return slash ? slash + 1 : path;
}

bool refuse(const char *host) {
  std::fprintf(stderr,
               "petsccjm was built for %s (PETSc %d.%d, %s scalars, %d-bit indices), but this program runs %s.\n"
               "Rebuild petsccjm with PETSC_DIR set to the program's PETSc.\n",
               CJM_PETSC_SONAME, PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, realsPerScalar == 1 ? "real" : "complex",
               static_cast<int>(8 * sizeof(PetscInt)), host);
  return false;
}

bool versionMatches() {
  PetscInt major = 0;
  PetscInt minor = 0;
  return PetscGetVersionNumber(&major, &minor, nullptr, nullptr) == 0 && major == PETSC_VERSION_MAJOR &&
         minor == PETSC_VERSION_MINOR;
}

/// Whether a name such as "scalar" stands for the same type in the running PETSc.
bool typeMatches(const char *name, PetscDataType ours) {
  PetscDataType theirs = PETSC_DATATYPE_UNKNOWN;
  PetscBool found = PETSC_FALSE;
  return PetscDataTypeFromString(name, &theirs, &found) == 0 && found && theirs == ours;
}

} // namespace

bool hostMatches(const void *caller) noexcept {
  // Under petsc4py the host's PETSc is not in the global scope, so only the caller's address shows which it is.
  const Dl_info host = libraryAt(caller ? caller : reinterpret_cast<const void *>(&PetscGetVersionNumber));
  if (host.dli_fname && std::strncmp(fileName(host.dli_fname), "libpetsc", 8) == 0) {
    void *ours = dlopen(CJM_PETSC_SONAME, RTLD_LAZY | RTLD_NOLOAD);
    const Dl_info linked = libraryAt(ours ? dlsym(ours, "PetscGetVersionNumber") : nullptr);
    if (ours) dlclose(ours);
    if (linked.dli_fbase && linked.dli_fbase != host.dli_fbase) return refuse(fileName(host.dli_fname));
  }
  // Some distributions give all their builds one soname.
  std::size_t indexBytes = 0;
  if (PetscDataTypeGetSize(PETSC_INT, &indexBytes) != 0 || indexBytes != sizeof(PetscInt))
    return refuse(sizeof(PetscInt) == 4 ? "a PETSc with 64-bit indices" : "a PETSc with 32-bit indices");
  if (!versionMatches()) {
    char version[256] = "another PETSc";
    static_cast<void>(PetscGetVersion(version, sizeof version));
    return refuse(version);
  }
  if (!typeMatches("real", PETSC_REAL)) return refuse("a PETSc that is not in double precision");
  return typeMatches("scalar", PETSC_SCALAR) ||
         refuse(realsPerScalar == 1 ? "a PETSc with complex scalars" : "a PETSc with real scalars");
}

} // namespace cjm
