// A rank's rows as the sparse kernels sweep them. The kernels see real numbers, in arrays laid out like this:
//
//     plain sweeps    | rows          | ghosts                    |
//     pairs           | black  | red  | black ghosts | red ghosts |
//
// With f = S r for the rows' scales S, and J = centre - S A, a sweep is x += w (f + J x - centre x). Under Jacobi J has
// no diagonal, and for pairs it joins only unlike colours.
#pragma once

#include "kernels/sliced_matrix.hpp"
#include "support/events.hpp"
#include "support/gather.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {

template <typename T>
class SparsePlan {
public:
  using Sweep = typename SlicedMatrix<T>::Sweep;
  static constexpr int black = 0;
  static constexpr int red = 1;

  /// For pairs if `parts` has colours. Keeps the order and the messages of an earlier call with the same ones.
  /// Collective.
  PetscErrorCode pack(const SweeperParts &parts);

  /// Of an array.
  [[nodiscard]] std::size_t length() const { return length_; }
  /// The positions of all rows, or of the black ones.
  [[nodiscard]] Span firstPart() const { return layout_.parts.front(); }
  [[nodiscard]] Span lastPart() const { return layout_.parts.back(); }
  [[nodiscard]] PetscInt rowAt(std::size_t position) const {
    return rowAt_.empty() ? static_cast<PetscInt>(position) : rowAt_[position];
  }
  [[nodiscard]] const double *scales() const { return scales_.as<double>(); }
  /// The sweeps act on this multiple of the system's D^-1 A.
  [[nodiscard]] double factor() const { return factor_; }
  [[nodiscard]] T centre() const { return static_cast<T>(centre_); }
  [[nodiscard]] const Colouring *colours() const { return colours_.get(); }

  /// array = factor * vector, times the scales if asked.
  PetscErrorCode load(T *array, Vec vector, bool scaled, double factor) const;
  /// out = addend + factor * array, where the addend may be null or out.
  PetscErrorCode store(Vec addend, Vec out, const T *array, double factor) const;
  /// to = factor * from
  void multiply(T *to, const T *from, T factor) const;

  /// Applies next() so many times, and fetches the ghosts of each one's x. Collective.
  template <typename Next>
  PetscErrorCode sweep(Count count, Next next) const {
    const Logged logged(Event::sweep);
    std::array<Sweep, ChunkWavefront::mostSweeps> sweeps;
    for (Count left = count, trips = (count + matrix_.depth() - 1) / matrix_.depth(); trips > 0; --trips) {
      const auto depth = static_cast<int>((left + trips - 1) / trips);
      std::generate_n(sweeps.begin(), depth, std::ref(next));
      PetscCall(trip(sweeps.data(), depth));
      left -= depth;
    }
    return PetscLogFlops(static_cast<double>(count) * flopsPerSweep_);
  }

private:
  /// The ghosts of one part.
  struct Ghosts {
    Gather gather;
    std::size_t first = 0;
  };

  void orderRows(const Entries &entries);
  PetscErrorCode linkGhosts(const Entries &entries);
  void readRows(const Entries &entries, Span positions, RowBatch &batch);
  PetscErrorCode trip(const Sweep *sweeps, int count) const;
  [[nodiscard]] std::size_t positionOf(PetscInt row) const { return positionOf_.empty() ? row : positionOf_[row]; }

  // Of the pattern. Positions here count scalars, and those of the layout count reals.
  std::shared_ptr<const Colouring> colours_;
  PetscInt rows_ = 0;
  bool reordered_ = false;               ///< within a part
  LargeVector<std::int32_t> rowAt_;      ///< empty if every row is at its own number
  LargeVector<std::int32_t> positionOf_; ///< likewise
  std::vector<std::int32_t> positionOfGhost_;
  std::array<Ghosts, 2> ghosts_;
  Buffer outbox_; ///< the exported rows' values, at the rows' own numbers
  SlicedLayout layout_;
  std::size_t length_ = 0;
  double flopsPerSweep_ = 0;

  // Of the values.
  const Kernels<T> *kernels_ = nullptr;
  double factor_ = 1;
  double centre_ = 1;
  Buffer scales_; ///< at the rows' own numbers, for each real
  SlicedMatrix<T> matrix_;
};

} // namespace cjm
