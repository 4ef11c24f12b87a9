#pragma once

#include "grid/halo_rows.hpp"
#include "kernels/pair_wavefront.hpp"
#include "matrix/system.hpp"

namespace cjm {

/// A grid matrix packed for paired sweeps on a halo, and the copying between PETSc's vectors and the two colours. All
/// calls but the accessors are collective.
template <typename T>
class PairPlan {
public:
  using Step = typename PairWavefront<T>::Step;

  /// What depends on the matrix's shape alone. One exchange will serve `depth` half sweeps.
  PetscErrorCode create(const GridMatrix &form, int depth, const Tuning &tuning);
  /// What depends on its values. D is the diagonal, whatever multiple of it the system has.
  PetscErrorCode pack(const System &system, const GridMatrix &form);

  /// Which only a symmetric matrix allows.
  [[nodiscard]] bool isPackedByFaces() const { return wavefront_->couplings().byFaces(); }
  PairWavefront<T> &wavefront() { return *wavefront_; }

  /// Both colours = D^-1 r / unit, on the halo too.
  PetscErrorCode load(Vec r, double unit);
  /// Queues steps between which no exchange may come, since only black values travel. If the halo is spent, it first
  /// runs the earlier ones and fills the halo again.
  PetscErrorCode queue(std::initializer_list<Step> steps);
  /// Runs the queued steps.
  void flush();
  /// Fills the halo of the wavefront's black values, or of the right-hand side from which a visit is to set them.
  PetscErrorCode exchange(T *values);
  /// out = addend + unit * (the colours' values) + direct * D^-1 r, where `direct` is indexed by colour.
  PetscErrorCode store(Vec addend, double unit, std::array<double, 2> direct, Vec r, Vec out);

  /// Whether exchanges move anything, on any rank.
  [[nodiscard]] bool hasHalo() const { return hasHalo_; }

  /// Calls visit(point in the wavefront's axes, length, first row) for each piece of a line of this rank's rows.
  template <typename Visit>
  void forOwnSpans(Visit visit) const {
    for (int z = halo_.core[2].begin; z < halo_.core[2].end; ++z)
      for (const Halo::Span &span : halo_.plane(z))
        if (!span.ghost && !span.image) visit(turned(Triple{span.x, span.y, z}), span.length, span.source);
  }

private:
  /// From the halo's axes to the wavefront's, and back.
  template <typename Three>
  [[nodiscard]] Three turned(Three values) const {
    if (turned_) std::swap(values[1], values[2]);
    return values;
  }
  void chooseAxes(const HaloRows &rows);

  Tuning tuning_;
  Halo halo_;
  Halo::Refill refill_; ///< of the black points
  PairBox box_;         ///< in the halo's axes
  Buffer ghosts_;
  bool turned_ = false;
  bool hasHalo_ = false;
  int depth_ = 0;
  int freshLayers_ = 0; ///< of the halo, after the steps that are queued
  std::vector<Step> steps_;
  std::optional<PairWavefront<T>> wavefront_;
};

/// The grid's first point is black.
inline Colour colourInGrid(Triple point) {
  return ((point[0] + point[1] + point[2]) & 1) == 0 ? Colour::black : Colour::red;
}

/// Whether a rank has the whole of an axis, and so needs no halo along it.
inline bool spansAxis(const Grid &grid, int axis) { return grid.box[axis].size() == grid.size[axis]; }

} // namespace cjm
