#pragma once

#include <utility>

#include "support/petsc.hpp"

namespace cjm {

/// Owns one reference to a PETSc object. Destroying the kinds held here sends no message while the user's own objects
/// keep the communicator alive, so a rank that fails alone can unwind without a deadlock.
template <typename Object>
class Handle {
public:
  Handle() = default;
  Handle(Handle &&other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle &operator=(Handle &&other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { reset(); }

  /// For a creating function to write to.
  Object *receive() {
    reset();
    return &object_;
  }

  PetscErrorCode share(Object object) {
    PetscCall(PetscObjectReference(asObject(object)));
    *receive() = object;
    return PETSC_SUCCESS;
  }

  void reset() {
    PetscObject object = asObject(std::exchange(object_, nullptr));
    // PETSc has printed any error, and nothing more can be done about it.
    if (object) static_cast<void>(PetscObjectDestroy(&object));
  }

  [[nodiscard]] Object get() const { return object_; }
  operator Object() const { return object_; } // NOLINT(google-explicit-constructor): stands in for the object

private:
  Object object_ = nullptr;
};

/// A vector's local entries, from open() to the end of the scope.
template <typename Scalar, PetscErrorCode (*Get)(Vec, Scalar **), PetscErrorCode (*Restore)(Vec, Scalar **)>
class VecArray {
public:
  VecArray() = default;
  VecArray(const VecArray &) = delete;
  VecArray &operator=(const VecArray &) = delete;
  ~VecArray() {
    if (vector_) static_cast<void>(Restore(vector_, &entries_));
  }

  PetscErrorCode open(Vec vector) {
    PetscCall(Get(vector, &entries_));
    vector_ = vector;
    return PETSC_SUCCESS;
  }

  [[nodiscard]] Scalar *data() const { return entries_; }
  [[nodiscard]] auto *reals() const {
    return reinterpret_cast<std::conditional_t<std::is_const_v<Scalar>, const double, double> *>(entries_);
  }
  Scalar &operator[](PetscInt i) const { return entries_[i]; }

private:
  Vec vector_ = nullptr;
  Scalar *entries_ = nullptr;
};

using ReadArray = VecArray<const PetscScalar, VecGetArrayRead, VecRestoreArrayRead>;
using WriteArray = VecArray<PetscScalar, VecGetArrayWrite, VecRestoreArrayWrite>;
using UpdateArray = VecArray<PetscScalar, VecGetArray, VecRestoreArray>;

} // namespace cjm
