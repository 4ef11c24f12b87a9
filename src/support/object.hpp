// What the plugin needs of any PETSc object.
#pragma once

#include <initializer_list>
#include <memory>
#include <string_view>

#include "support/petsc.hpp"

namespace cjm {

PetscObjectId objectId(PetscObject object);
/// A number that no object has, and that is never given again.
PetscObjectId newObjectId();
PetscObjectState objectState(PetscObject object);
void markChanged(PetscObject object);

/// Empty if the object has no type yet.
std::string_view typeName(PetscObject object);
bool isOneOf(PetscObject object, std::initializer_list<std::string_view> types);

/// Data that lives as long as the PETSc object that it is attached to.
struct Attachment {
  virtual ~Attachment() = default;
};

PetscErrorCode findAttachment(PetscObject object, const char *name, Attachment *&attachment);
PetscErrorCode attach(PetscObject object, const char *name, std::unique_ptr<Attachment> attachment);

/// Finds the attachment of this name, or makes it.
template <typename T>
PetscErrorCode attached(PetscObject object, const char *name, T *&result) {
  Attachment *found = nullptr;
  PetscCall(findAttachment(object, name, found));
  if (!found) {
    PetscCall(attach(object, name, std::make_unique<T>()));
    PetscCall(findAttachment(object, name, found));
  }
  result = static_cast<T *>(found);
  return PETSC_SUCCESS;
}

} // namespace cjm
