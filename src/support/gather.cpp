#include "support/gather.hpp"

#include "support/events.hpp"

namespace cjm {

PetscErrorCode Gather::create(MPI_Comm comm, PetscInt localRows, const std::vector<PetscInt> &rows) {
  count_ = static_cast<PetscInt>(rows.size());
  PetscMPIInt ranks = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1 && rows.empty()) return PETSC_SUCCESS;

  PetscLayout layout = nullptr;
  PetscCall(PetscLayoutCreateFromSizes(comm, localRows, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(comm, forest_.receive()));
  PetscCall(PetscSFSetGraphLayout(forest_, layout, count_, nullptr, PETSC_COPY_VALUES, rows.data()));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscSFSetUp(forest_));

  RankCount readers = 0;
  const PetscInt *offsets = nullptr;
  const PetscInt *roots = nullptr;
  PetscCall(PetscSFGetLeafRanks(forest_, &readers, nullptr, &offsets, &roots));
  if (readers > 0) exported_.assign(roots, roots + offsets[readers]);
  std::sort(exported_.begin(), exported_.end());
  exported_.erase(std::unique(exported_.begin(), exported_.end()), exported_.end());
  return PETSC_SUCCESS;
}

PetscErrorCode Gather::run(MPI_Datatype unit, const void *local, void *gathered) const {
  if (!forest_) return PETSC_SUCCESS;
  const Logged logged(Event::halo);
  PetscCall(PetscSFBcastBegin(forest_, unit, local, gathered, MPI_REPLACE));
  return PetscSFBcastEnd(forest_, unit, local, gathered, MPI_REPLACE);
}

} // namespace cjm
