// PETSc for tests: checked calls, owning handles, scoped options, and what a call printed, raised or logged.
#pragma once

#include <petsccjm.h>
#include <petscdm.h>

#include <exception>
#include <functional>
#include <string>
#include <utility>

/// Fails and leaves the test if a PETSc or MPI call returns an error.
#define PETSC_OK(...) ::test::requireSuccess(static_cast<int>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

namespace test {

void requireSuccess(int code, const char *call, const char *file, int line);

int rank(MPI_Comm comm = PETSC_COMM_WORLD);
int ranks(MPI_Comm comm = PETSC_COMM_WORLD);

/// Owns a PETSc object. Destroying one is collective, so a handle leaks it when an exception unwinds the stack.
template <class T>
class Handle {
public:
  Handle() = default;
  Handle(const Handle &) = delete;
  Handle(Handle &&other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle &operator=(const Handle &) = delete;
  Handle &operator=(Handle &&other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() {
    if (std::uncaught_exceptions() == 0) PetscCallAbort(PETSC_COMM_SELF, destroy());
  }

  operator T() const { return object_; }
  PetscObject object() const { return reinterpret_cast<PetscObject>(object_); }
  /// For the output argument of a call that creates the object.
  T *out() { return &object_; }

private:
  PetscErrorCode destroy() { return PetscObjectDestroy(reinterpret_cast<PetscObject *>(&object_)); }

  T object_ = nullptr;
};

/// Replaces the options database while it lives.
class Options {
public:
  explicit Options(const std::string &options);
  Options(const Options &) = delete;
  Options &operator=(const Options &) = delete;
  ~Options();

private:
  PetscOptions database_ = nullptr;
};

/// The message of the error that `call` raises, or "" if it raises none. PETSc frees nothing on its way out of an
/// error, so tests that use this carry the tag [errors], which leak checks leave out.
std::string errorOf(const std::function<PetscErrorCode()> &call);

/// What `call` wrote to stdout or stderr on this rank.
std::string printedBy(FILE *stream, const std::function<void()> &call);

/// The first rank's text, on every rank.
std::string broadcast(std::string text, MPI_Comm comm = PETSC_COMM_WORLD);

/// The ASCII view of a PETSc object, on every rank.
std::string viewOf(PetscObject object);

/// The rest of the first line of `text` that starts, after its indentation, with `label`; "" if there is none.
std::string lineAfter(const std::string &text, const std::string &label);

/// What -log_view would show for an event so far.
PetscEventPerfInfo logged(const char *event);

double maxOverRanks(double value);
double sumOverRanks(double value);
bool sameOnAllRanks(double value);

} // namespace test
