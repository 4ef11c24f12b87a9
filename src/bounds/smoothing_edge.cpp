#include "bounds/smoothing_edge.hpp"

#include "support/collective.hpp"
#include "support/events.hpp"

namespace cjm {
namespace {

constexpr int binsInOctave = 4;
/// Counts of rows by their edge, from 2 downwards. Unlike a sample, they do not depend on the number of ranks.
using Histogram = std::array<double, std::size_t{24} * binsInOctave>;

void countRows(const GridMatrix &matrix, const double *values, int count, Histogram &histogram) {
  const std::size_t width = matrix.offsets.size();
  for (int i = 0; i < count; ++i) {
    // The symbol at a quarter wave along each axis, to which a neighbour adds its value times 1, 0, -1, 0, ...
    std::array<double, 3> symbols{};
    bool coupled = false;
    for (std::size_t k = 0; k < width; ++k) {
      const double value = values[k * count + i];
      coupled = coupled || value != 0;
      for (int axis = 0; axis < 3; ++axis)
        if (const int step = std::abs(matrix.offsets[k][axis]); step % 2 == 0)
          symbols[axis] += step == 2 ? -value : value;
    }
    double least = 1;
    for (int axis = 0; axis < 3; ++axis)
      if (matrix.reach[axis] > 0) least = std::min(least, 1 + symbols[axis] / values[width * count + i]);
    if (coupled) histogram[static_cast<std::size_t>(-binsInOctave * std::log2(std::max(least, 2e-7) / 2))] += 1;
  }
}

} // namespace

PetscErrorCode findSmoothingEdge(const System &system, double &edge) {
  const Logged logged(Event::bounds);
  PetscInt unknowns = 1;
  Recognition form = system.constantForm();
  edge = 0;
  PetscCall(MatGetBlockSize(system.matrix(), &unknowns));
  if (unknowns > 1 || system.survey().defect.kind != Defect::none) return PETSC_SUCCESS;
  if (form.obstacle == Obstacle::valuesVary) PetscCall(system.owner().variableForm(system.dm(), form));
  if (!form.matrix) return PETSC_SUCCESS;

  const GridMatrix &matrix = *form.matrix;
  Entries entries;
  Histogram histogram{};
  std::vector<double> values((matrix.offsets.size() + 2) * matrix.grid.box[0].size());
  PetscCall(system.owner().read(entries));
  forEachLine(matrix.grid, [&](int, int, PetscInt first, Range owned) {
    if (owned.size() == 0) return true;
    matrix.readRows(entries, first + owned.begin, owned.size(), values.data(), owned.size());
    countRows(matrix, values.data(), owned.size(), histogram);
    return true;
  });
  PetscCall(reduce(matrix.comm, MPI_SUM, histogram));
  double above = 0;
  for (const double rows : histogram) above += 0.9 * rows;
  std::size_t bin = 0;
  for (; bin + 1 < histogram.size() && histogram[bin] < above; ++bin) above -= histogram[bin];
  edge = system.centreScale() * 2 * std::exp2(-(static_cast<double>(bin) + 0.5) / binsInOctave);
  return PETSC_SUCCESS;
}

} // namespace cjm
