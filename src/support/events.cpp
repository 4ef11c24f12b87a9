#include "support/events.hpp"

#include <array>

namespace cjm {
namespace {

constexpr std::array names{"CJMRecognise", "CJMBounds", "CJMCoarsen", "CJMPack", "CJMSweep", "CJMHalo", "CJMProduct"};
std::array<PetscLogEvent, names.size()> ids;

} // namespace

PetscErrorCode registerEvents() {
  PetscClassId classId = 0;
  PetscCall(PetscClassIdRegister("Chebyshev-Jacobi", &classId));
  for (std::size_t i = 0; i < names.size(); ++i) PetscCall(PetscLogEventRegister(names[i], classId, &ids[i]));
  return PETSC_SUCCESS;
}

// A failure to log must not stop a solve.
Logged::Logged(Event event) : id_(ids[static_cast<std::size_t>(event)]) {
  static_cast<void>(PetscLogEventBegin(id_, nullptr, nullptr, nullptr, nullptr));
}

Logged::~Logged() { static_cast<void>(PetscLogEventEnd(id_, nullptr, nullptr, nullptr, nullptr)); }

} // namespace cjm
