#pragma once

#include <exception>
#include <new>

#include "support/petsc.hpp"

namespace cjm {

/// Runs the body of a function that C calls, and turns any exception into a PETSc error.
template <typename Body>
PetscErrorCode boundary(Body body) noexcept {
  try {
    return body();
  } catch (const std::bad_alloc &) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "cjm ran out of memory");
  } catch (const std::exception &error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "cjm failed: %s", error.what());
  } catch (...) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "cjm met an unknown exception");
  }
}

/// `guarded<f>` is f as a callback for PETSc.
template <auto Function>
struct Guard;
template <typename... Arguments, PetscErrorCode (*Function)(Arguments...)>
struct Guard<Function> {
  static PetscErrorCode call(Arguments... arguments) {
    return boundary([&] { return Function(arguments...); });
  }
};
template <auto Function>
constexpr auto guarded = &Guard<Function>::call;

} // namespace cjm
