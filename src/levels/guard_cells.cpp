#include "levels/guard_cells.hpp"

#include "levels/rows.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

struct Guard {
  double diagonal = 0;
  PetscInt inner = 0; ///< the global column of its coupling
  double coupling = 0;
};

std::optional<Guard> guardAt(const Entries &entries, PetscInt row) {
  Guard guard;
  int couplings = 0;
  entries.forEach(row, [&](PetscInt column, PetscScalar value) {
    if (column == entries.firstRow + row) {
      guard.diagonal = PetscRealPart(value);
    } else if (value != 0.0) {
      ++couplings;
      guard.inner = column;
      guard.coupling = PetscRealPart(value);
    }
  });
  return couplings == 1 && guard.diagonal != 0 ? std::optional(guard) : std::nullopt;
}

bool isLopsided(const Entries &entries, PetscInt row) {
  const std::optional<Guard> guard = guardAt(entries, row);
  const PetscInt inner = guard ? guard->inner - entries.firstRow : -1;
  if (!guard || inner < 0 || inner >= entries.rows) return false;
  const double mirrored = searchRow(entries.own, inner, row);
  return mirrored != 0 && std::abs(mirrored - guard->coupling) > std::abs(mirrored) / 4;
}

} // namespace

PetscErrorCode GuardCells::arePresent(const System &system, bool &present) {
  Entries entries;
  present = false;
  if (!isAij(system.matrix())) return PETSC_SUCCESS;
  PetscCall(system.owner().read(entries));
  const auto depth = std::min(entries.rows, static_cast<PetscInt>(8 * std::sqrt(entries.rows)));
  double count = 0;
  for (PetscInt row = 0; row < depth; ++row)
    count += isLopsided(entries, row) || isLopsided(entries, entries.rows - 1 - row) ? 1 : 0;
  PetscCall(reduceEach(entries.comm, MPI_SUM, count));
  present = count > 0;
  return PETSC_SUCCESS;
}

PetscErrorCode GuardCells::eliminate(const System &system) {
  Entries entries;
  std::vector<PetscInt> guards;
  PetscCall(system.owner().read(entries));
  PetscCall(MatCreateAIJ(entries.comm, entries.rows, entries.rows, entries.globalRows, entries.globalRows, 2, nullptr,
                         1, nullptr, extension_.receive()));
  PetscCall(MatCreateVecs(extension_, inverses_.receive(), nullptr));
  {
    WriteArray inverses;
    PetscCall(inverses.open(inverses_));
    for (PetscInt row = 0; row < entries.rows; ++row) {
      const PetscInt global = entries.firstRow + row;
      const std::optional<Guard> guard = guardAt(entries, row);
      inverses[row] = guard ? 1 / guard->diagonal : 0;
      PetscCall(MatSetValue(extension_, global, global, guard ? 0 : 1, INSERT_VALUES));
      if (!guard) continue;
      PetscCall(MatSetValue(extension_, global, guard->inner, -guard->coupling / guard->diagonal, INSERT_VALUES));
      guards.push_back(global);
    }
  }
  PetscCall(MatAssemblyBegin(extension_, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(extension_, MAT_FINAL_ASSEMBLY));
  PetscCall(MatMatMult(system.matrix(), extension_, MAT_INITIAL_MATRIX, 1, reduced_.receive()));
  PetscCall(MatProductClear(reduced_));
  const double typical = system.centreScale() / system.survey().smallestScale;
  return MatZeroRows(reduced_, static_cast<PetscInt>(guards.size()), guards.data(), typical, nullptr, nullptr);
}

} // namespace cjm
