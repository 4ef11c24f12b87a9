// Records what each sweep of a solve did.
#pragma once

#include <petscksp.h>

#include <string>

namespace paper {

struct History {
  std::string csv = "sweep,residual,change,weight\n";
  PetscReal firstNorm = 0;
  Vec previous = nullptr;  // the last iterate, if iterates are followed
  Vec direction = nullptr; // D^-1 r at that iterate
  Vec work = nullptr;
};

// The residual is the KSP's norm over its first. Following the iterates adds the largest change between two of them,
// and the weight that explains it as a Jacobi sweep, at the cost of a product a sweep.
PetscErrorCode recordHistory(KSP ksp, bool followIterates, History &history);
PetscErrorCode destroyHistory(History &history);

} // namespace paper
