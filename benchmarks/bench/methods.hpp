// The solvers under comparison, each a string of PETSc options.
#pragma once

#include "workload.hpp"

namespace bench {

struct Method {
  std::string label;        // as the user wrote it: a name, then any options of its own
  std::string options;      // in full, once prepared
  std::string unavailable;  // why it cannot run here, if so
  PetscInt fixedSweeps = 0; // for a method that computes no norms
};

// Splits "cg-jacobi,cjm -ksp_cjm_eigenvalues 0.1,2,mg" at the commas that a name follows.
PetscErrorCode parseMethods(const std::string &list, std::vector<Method> &methods);

// Fills in the options, with whatever untimed trial solves the method's best settings need.
PetscErrorCode prepareMethod(Workload &workload, Method &method);

// The options that follow the name in the label.
std::string ownOptions(const Method &method);

std::string describeMethods();

} // namespace bench
