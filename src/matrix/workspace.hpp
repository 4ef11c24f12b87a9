#pragma once

#include <array>

#include "kernels/buffer.hpp"
#include "support/handle.hpp"

namespace cjm {

/// Whether a vector is one of PETSc's plain arrays in the host's memory.
bool isPlain(Vec vector);

/// A vector like another. A plain one lies in a Buffer, which may be larger and serve as raw storage too.
class WorkVector {
public:
  /// Does nothing if the vector exists already. Its entries start undefined. Collective.
  PetscErrorCode create(Vec model);

  /// Makes room for `bytes` of raw storage. Not collective.
  PetscErrorCode reserve(std::size_t bytes, bool keepEntries);

  template <typename T>
  [[nodiscard]] T *storage() const {
    return buffer_.as<T>();
  }
  [[nodiscard]] Vec get() const { return vector_; }
  operator Vec() const { return vector_; } // NOLINT(google-explicit-constructor): stands in for the vector

private:
  Buffer buffer_;
  Handle<Vec> vector_;
};

/// The solver's three vectors. They are idle during a cycle, so a sweeper uses their memory for its own three arrays.
struct Workspace {
  WorkVector residual;
  WorkVector preconditioned;
  WorkVector correction;

  PetscErrorCode create(Vec model);
  /// Like create(), but replaces vectors of another type or layout. Collective.
  PetscErrorCode fit(Vec model);

  /// Three arrays of `elements` each: the right-hand side, in `correction`, then two for the iterate. Only the
  /// entries of `preconditioned` survive this call.
  template <typename T>
  PetscErrorCode lend(std::size_t elements, std::array<T *, 3> &arrays) {
    // Staggered, or the same point of all three would compete for one set of the cache.
    constexpr std::size_t stagger = 1344;
    std::size_t i = 0;
    for (WorkVector *vector : {&correction, &residual, &preconditioned}) {
      PetscCall(vector->reserve(elements * sizeof(T) + 2 * stagger, vector == &preconditioned));
      arrays[i] = vector->storage<T>() + i * stagger / sizeof(T);
      ++i;
    }
    return PETSC_SUCCESS;
  }
};

} // namespace cjm
