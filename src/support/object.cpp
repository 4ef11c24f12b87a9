#include "support/object.hpp"

// PETSc 3.18 has no public way to read an object's state.
#include <petsc/private/petscimpl.h>

#include <algorithm>

#include "support/handle.hpp"

namespace cjm {
namespace {

#if PETSC_VERSION_LT(3, 23, 0)
PetscErrorCode deleteAttachment(void *pointer) noexcept {
  delete static_cast<Attachment *>(pointer);
  return PETSC_SUCCESS;
}
PetscErrorCode ownPointer(PetscContainer container) {
  return PetscContainerSetUserDestroy(container, deleteAttachment);
}
#else
// The argument is the pointer's address, typed void ** or void * by version.
template <typename Address>
PetscErrorCode deleteAttachment(Address address) {
  delete static_cast<Attachment *>(*static_cast<void **>(address));
  return PETSC_SUCCESS;
}
PetscErrorCode ownPointer(PetscContainer container) { return PetscContainerSetCtxDestroy(container, deleteAttachment); }
#endif

} // namespace

PetscObjectId objectId(PetscObject object) { return object ? object->id : 0; }

PetscObjectId newObjectId() {
  Handle<PetscContainer> container;
  return PetscContainerCreate(PETSC_COMM_SELF, container.receive()) == 0 ? objectId(asObject(container.get())) : 0;
}

PetscObjectState objectState(PetscObject object) { return object ? object->state : 0; }

void markChanged(PetscObject object) { ++object->state; }

std::string_view typeName(PetscObject object) { return object && object->type_name ? object->type_name : ""; }

bool isOneOf(PetscObject object, std::initializer_list<std::string_view> types) {
  return std::find(types.begin(), types.end(), typeName(object)) != types.end();
}

PetscErrorCode findAttachment(PetscObject object, const char *name, Attachment *&attachment) {
  PetscObject container = nullptr;
  void *pointer = nullptr;
  PetscCall(PetscObjectQuery(object, name, &container));
  if (container) PetscCall(PetscContainerGetPointer(reinterpret_cast<PetscContainer>(container), &pointer));
  attachment = static_cast<Attachment *>(pointer);
  return PETSC_SUCCESS;
}

PetscErrorCode attach(PetscObject object, const char *name, std::unique_ptr<Attachment> attachment) {
  Handle<PetscContainer> container;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, container.receive()));
  PetscCall(PetscContainerSetPointer(container, attachment.release()));
  PetscCall(ownPointer(container));
  PetscCall(PetscObjectCompose(object, name, asObject(container.get())));
  return PETSC_SUCCESS;
}

} // namespace cjm
