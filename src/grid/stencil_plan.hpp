#pragma once

#include "grid/halo_rows.hpp"
#include "kernels/wavefront.hpp"

namespace cjm {

/// A grid matrix with its rows scaled, packed for the kernels on a halo of some depth, and the copying between PETSc's
/// vectors and the kernels' planes.
template <typename T>
class StencilPlan {
public:
  /// A vector's local and gathered reals.
  struct Source {
    const double *owned = nullptr;
    const double *ghosts = nullptr;
    const double *firstPlanes = nullptr; ///< for the planes beyond a periodic end, which are loaded last
  };

  /// Lays out the halo and the planes, for any matrix of this shape. Collective.
  PetscErrorCode create(const GridMatrix &matrix, int sweeps, const Tuning &tuning);

  /// Takes the values. `factor` multiplies the packed matrix alone. Collective.
  PetscErrorCode pack(const Entries &entries, const GridMatrix &matrix, RowScale scale, double factor);

  /// The sweeps that one exchange serves.
  [[nodiscard]] int sweeps() const { return sweeps_; }
  [[nodiscard]] const Halo &halo() const { return halo_; }
  [[nodiscard]] const Layout &layout() const { return stencil_->layout(); }
  [[nodiscard]] const Kernels<T> &kernels() const { return *kernels_; }
  PackedStencil<T> &stencil() { return *stencil_; }

  /// Fetches a vector's ghosts into one of two buffers. Collective.
  PetscErrorCode fetch(const double *owned, int buffer, Source &source);

  /// Fills the halo of an array with the layout. Collective.
  PetscErrorCode refresh(T *values) const { return halo_.refresh(refill_, values); }

  /// Copies what the last planes need of a vector that will have been overwritten by then.
  void keepFirstPlanes(Source &source);

  /// Has the next front's part of the caller's vectors arrive while a ring of planes takes `steps` steps on this one.
  /// An input may be null.
  void prefetchAfter(int front, int steps, const double *input, const double *otherInput, const double *output);

  /// plane = factor * source, times the row scale if `scaled`.
  void load(int z, T *plane, Source source, double factor, bool scaled) const;
  /// This rank's rows of a vector = addend + factor * plane. The addend may be null.
  void store(int z, const T *plane, const double *addend, double *owned, double factor) const;

private:
  std::optional<PackedStencil<T>> stencil_;
  Halo halo_;
  Halo::Refill refill_;
  std::vector<int> lineClasses_;
  LargeVector<double> scales_; ///< a line for each class
  int sweeps_ = 0;
  const Kernels<T> *kernels_ = nullptr;
  std::array<std::vector<double>, 2> ghosts_;
  std::vector<double> firstPlanes_;
};

/// Products and residuals with a grid matrix, in one pass over the caller's vectors.
class StencilProduct {
public:
  /// Keeps its plan if the matrix has the shape of the last one.
  PetscErrorCode take(const Entries &entries, std::shared_ptr<const GridMatrix> matrix);
  [[nodiscard]] bool holds(const GridMatrix &matrix) const { return matrix_.get() == &matrix; }

  /// out = b + sign * A x, where b may be null, and out may be b.
  PetscErrorCode apply(Vec b, double sign, Vec x, Vec out);
  /// The same, unless this rank's x holds a NaN or an infinity, which the stencils' zeros would spread to rows that do
  /// not refer to it. Then b is left as it was, and out is undefined if it is not b.
  PetscErrorCode applyIfFinite(Vec b, double sign, Vec x, Vec out, bool &finite);

private:
  /// Clears `finite`, if there is one, on meeting such an entry of x.
  PetscErrorCode stream(Vec b, double sign, Vec x, Vec out, bool *finite);

  std::shared_ptr<const GridMatrix> matrix_;
  StencilPlan<double> plan_;
  PlaneRing ring_;
};

/// The arithmetic of one product on this rank.
double productFlops(const GridMatrix &matrix);

} // namespace cjm
