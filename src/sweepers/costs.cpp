#include "sweepers/costs.hpp"

#include "support/collective.hpp"

namespace cjm {

double Work::nanoseconds() const {
  double sum = 0;
  for (const Item &item : items) sum += item.count * item.price.nanoseconds;
  return sum;
}

PetscErrorCode Bill::total(const System &system, Cost &cost) const {
  const double unit = nominalProductTime(system);
  cost = {layout.nanoseconds() / unit, packing.nanoseconds() / unit, sweep.nanoseconds() / unit};
  return reduceEach(system.comm(), MPI_MAX, cost.layout, cost.packing, cost.perSweep);
}

double nominalProductTime(const System &system) {
  constexpr double entriesInCache = 1e6;
  PetscInt rows = 0;
  const int ranks = ranksOf(system.comm());
  static_cast<void>(MatGetSize(system.matrix(), &rows, nullptr));
  const double entries = system.survey().storedEntries / ranks;
  const Price perEntry = entries < entriesInCache ? prices::productEntryInCache : prices::productEntryInMemory;
  return Work{{{perEntry, realsPerScalar * entries},
               {prices::productRow, realsPerScalar * static_cast<double>(rows) / ranks},
               {prices::productCall, 1}}}
      .nanoseconds();
}

} // namespace cjm
