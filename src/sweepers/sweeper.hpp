#pragma once

#include <memory>
#include <string>

#include "kernels/dispatch.hpp"
#include "matrix/system.hpp"
#include "schedule/schedule.hpp"
#include "schedule/sweep_traits.hpp"
#include "sweepers/colouring.hpp"
#include "sweepers/costs.hpp"
#include "sweepers/level_sweeps.hpp"

namespace cjm {

/// What -ksp_cjm_sweeper can name, in the order of the public enumeration.
enum class Form { automatic, stencil, variable, sparse, generic };

struct SweeperTraits : SweepTraits {
  Form form = Form::generic;
  std::string name;       ///< for views; it starts with the form's
  double delta = 0;       ///< how far its eigenvalues may be from the matrix's, in units of kappa
  bool symmetric = false; ///< it has found the matrix to be so, on the free rows
  Count goodDegree = 4;   ///< for a preconditioner, which pays for a high degree as far as sweeps are cheap
};

/// Applies lists of weights, x <- x + w D^-1 (b - A x), with no reduction. All calls are collective. Only the generic
/// sweeper removes the null space; with the others that is left to the caller.
class Sweeper {
public:
  virtual ~Sweeper() = default;

  [[nodiscard]] virtual const SweeperTraits &traits() const = 0;

  /// Does now what the first smooth() of this degree would have to.
  virtual PetscErrorCode prepareToSmooth(Count /*degree*/) { return PETSC_SUCCESS; }

  /// A whole polynomial in the caller's vectors, for a sweeper in full precision. With `zeroGuess`, x is not read.
  virtual PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) = 0;

  /// The adjoint of smooth() from zero. Only a sweeper of stride 2 has one, since the others' is smooth() on the
  /// transposed system.
  virtual PetscErrorCode smoothAdjoint(Vec /*b*/, Vec /*x*/, const Schedule & /*schedule*/, Workspace & /*workspace*/) {
    return PETSC_ERR_SUP;
  }

  /// Starts a cycle on A e = r from e = 0. `size` is roughly the norm of D^-1 r. r must stay as it is until the cycle
  /// ends, and the sweeper may keep loans from the workspace for as long.
  virtual PetscErrorCode begin(Vec r, double size, Workspace &workspace) = 0;
  /// Applies the weights at positions [from, to).
  virtual PetscErrorCode advance(const Schedule &schedule, Count from, Count to) = 0;
  /// out = addend + e, where the addend may be null or out. After the schedule's last weight this ends the cycle, and
  /// out may be r.
  virtual PetscErrorCode collect(Vec addend, Vec out) = 0;

  /// A level's sweeps with the transfers on their own trips, or null on all ranks where this sweeper has none. They may
  /// refer to the sweeper, and are made anew with it.
  virtual PetscErrorCode levelSweeps(const Schedule & /*schedule*/, const Aggregates & /*aggregates*/,
                                     std::unique_ptr<LevelSweeps> &sweeps) {
    sweeps.reset();
    return PETSC_SUCCESS;
  }
};

/// What a sweeper is built from.
struct SweeperParts {
  System system;
  Tuning tuning;
  bool single = false;
  /// For the kinds on a grid: the constant form if it serves, and else the variable one.
  std::shared_ptr<const GridMatrix> grid;
  /// For pairs with no grid.
  std::shared_ptr<const Colouring> colours = nullptr;

  /// Brings D^-1 A into the range of a float.
  [[nodiscard]] double factor() const { return single ? 1 / system.centreScale() : 1; }
};

/// Whether a kind of sweeper serves a system, and at what cost. The same on every rank.
struct Offer {
  std::string refusal; ///< why not; empty if it does
  Cost cost;
  Bill bill; ///< this rank's own, from which the prices can be fitted
};

/// A row of the table in choice.cpp. Both functions are collective.
struct SweeperKind {
  [[nodiscard]] bool needsEntries() const { return form != Form::generic; }
  [[nodiscard]] bool needsGrid() const { return form == Form::stencil; }
  [[nodiscard]] bool needsColours() const { return paired && !needsGrid(); }

  const char *name;
  Form form;   ///< stencil stands for variable too
  bool paired; ///< needs SweeperRequest::pairs
  Cost least;  ///< that it could offer, so that it need not be asked if even that would lose
  PetscErrorCode (*offer)(const SweeperParts &parts, Offer &offer);
  /// `sweeper` may hold one of this kind and precision for earlier values, whose plans and memory can be kept.
  PetscErrorCode (*make)(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper);
};

/// Any Mat and any PC: the reference for the others.
extern const SweeperKind genericKind;
/// Stencils that two colours separate, two sweeps at a time.
extern const SweeperKind pairedKind;
/// Constant and variable stencils.
extern const SweeperKind stencilKind;
/// Any real matrix whose rows two colours separate, two sweeps at a time.
extern const SweeperKind sparsePairedKind;
/// Any real matrix with entries.
extern const SweeperKind sparseKind;

/// The traits that follow from a grid form.
SweeperTraits traitsOnGrid(const SweeperParts &parts, const Cost &cost, const char *manner);

} // namespace cjm
