// The model by which a sweeper is chosen. A kind counts its work, and each item has a price in nanoseconds on a nominal
// machine. Nothing is timed at run time, so a run repeats bit for bit. To measure the prices again on this machine:
//
//     cmake --build build --target cjm_fit_costs && build/src/cjm_fit_costs
#pragma once

#include <vector>

#include "matrix/system.hpp"

namespace cjm {

struct Price {
  const char *name;
  double nanoseconds;
};

/// A block is a cache line of rows. An entry of a block is one point of the stencil, or one slot, for all of them.
namespace prices {

// PETSc's own product, in which all other costs are given. These define the unit, and are not fitted.
inline constexpr Price productCall{"productCall", 150};
inline constexpr Price productRow{"productRow", 2};
inline constexpr Price productEntryInCache{"productEntryInCache", 0.4};
inline constexpr Price productEntryInMemory{"productEntryInMemory", 0.55};

// Halos. A fetched ghost travels before every sweep, and the others are those of a deep halo.
inline constexpr Price ghostFetched{"ghostFetched", 4};
inline constexpr Price ghostReceived{"ghostReceived", 2};
inline constexpr Price ghostCopied{"ghostCopied", 0.5};
inline constexpr Price ghostLaidOut{"ghostLaidOut", 10};
inline constexpr Price ghostLinked{"ghostLinked", 40};

// A sweep of a stencil.
inline constexpr Price stencilCall{"stencilCall", 100};
inline constexpr Price stencilTile{"stencilTile", 30};
inline constexpr Price stencilLine{"stencilLine", 6};
inline constexpr Price stencilLinePoint{"stencilLinePoint", 0.8};
inline constexpr Price stencilBlock{"stencilBlock", 0.3};
inline constexpr Price entryOfFoldedStencil{"entryOfFoldedStencil", 0.2};
inline constexpr Price entryOfScalarStencil{"entryOfScalarStencil", 0.3};
inline constexpr Price entryOfLongSystem{"entryOfLongSystem", 0.35};
inline constexpr Price entryOfShortSystem{"entryOfShortSystem", 0.55};
inline constexpr Price varyingEntryInCache{"varyingEntryInCache", 0.7};
inline constexpr Price varyingEntryInMemory{"varyingEntryInMemory", 1.2};

// Its set-up.
inline constexpr Price stencilPacking{"stencilPacking", 3000};
inline constexpr Price linePacked{"linePacked", 30};
inline constexpr Price pointPacked{"pointPacked", 3};
inline constexpr Price coefficientPacked{"coefficientPacked", 1.6};
inline constexpr Price stencilLayout{"stencilLayout", 10000};
inline constexpr Price lineLaidOut{"lineLaidOut", 60};
inline constexpr Price coefficientLaidOut{"coefficientLaidOut", 4};

// Half a sweep on one colour of a stencil, and its set-up. Most lines of a constant stencil share their entries.
inline constexpr Price pairCall{"pairCall", 40};
inline constexpr Price pairLine{"pairLine", 1};
inline constexpr Price pairBlock{"pairBlock", 0.6};
inline constexpr Price pairEntry{"pairEntry", 0.25};
inline constexpr Price pairEntryOfItsOwn{"pairEntryOfItsOwn", 0.4};
inline constexpr Price pairValuePacked{"pairValuePacked", 1};
inline constexpr Price pairBlockLaidOut{"pairBlockLaidOut", 10};

// A sparse sweep.
inline constexpr Price sparseCall{"sparseCall", 120};
inline constexpr Price sparseEntryInCache{"sparseEntryInCache", 1.4};
inline constexpr Price sparseEntryInMemory{"sparseEntryInMemory", 1.6};
inline constexpr Price scatteredEntry{"scatteredEntry", 3};

// Its set-up.
inline constexpr Price sparsePacking{"sparsePacking", 10000};
inline constexpr Price rowSliced{"rowSliced", 8};
inline constexpr Price entrySliced{"entrySliced", 4};
inline constexpr Price entrySorted{"entrySorted", 9};
inline constexpr Price sparseLayout{"sparseLayout", 5000};
inline constexpr Price entrySearched{"entrySearched", 4};
inline constexpr Price rowColoured{"rowColoured", 5};
inline constexpr Price entryColoured{"entryColoured", 2};

} // namespace prices

/// So many of each item, on one rank.
struct Work {
  struct Item {
    Price price;
    double count;
  };

  [[nodiscard]] double nanoseconds() const;

  std::vector<Item> items;
};

/// In products with the user's matrix.
struct Cost {
  double layout = 0;  ///< paid once for a nonzero pattern
  double packing = 0; ///< paid for each set of values
  double perSweep = 0;
};

/// What a Cost is made of.
struct Bill {
  /// The cost on the slowest rank. Collective.
  PetscErrorCode total(const System &system, Cost &cost) const;

  Work layout;
  Work packing;
  Work sweep;
};

/// The unit of Cost, in nanoseconds on a rank of the nominal machine.
double nominalProductTime(const System &system);

} // namespace cjm
