#include <tuple>

#include "kernels/sliced_matrix.hpp"
#include "matrix/halo.hpp"
#include "support/collective.hpp"
#include "support/events.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {
namespace {

constexpr std::size_t realsPerRow = realsPerScalar;

/// The entries of the sliced form, in which each block of rows is as wide as its longest.
std::size_t paddedEntries(const Entries &entries, std::size_t lanes) {
  const auto rowsInSlice = static_cast<PetscInt>(lanes / realsPerRow);
  std::size_t total = 0;
  for (PetscInt first = 0; first < entries.rows; first += rowsInSlice) {
    PetscInt longest = 0;
    for (PetscInt row = first; row < std::min(entries.rows, first + rowsInSlice); ++row)
      longest = std::max(longest, entries.own.length(row) + entries.ghost.length(row));
    total += longest * lanes;
  }
  return total;
}

/// Its vectors hold this rank's rows, zeros up to a whole block, then the ghosts.
template <typename T>
class SparseSweeper final : public Sweeper {
  static constexpr bool single = std::is_same_v<T, float>;

public:
  explicit SparseSweeper(const SweeperParts &parts)
      : parts_(parts), kernels_(parts.tuning.kernels<T>()), factor_(single ? parts.factor() : 1) {}

  PetscErrorCode create(const Entries &entries, std::size_t padded) {
    const Logged logged(Event::pack);
    rows_ = entries.rows * realsPerRow;
    ghostStart_ = roundUp(rows_, blockLanes<T>);
    columns_ = ghostStart_ + entries.ghostCount * realsPerRow;
    flops_ =
        2 * static_cast<double>(entries.own.begin(entries.rows) + entries.ghost.begin(entries.rows) + entries.rows);
    PetscCall(
        ghosts_.create(entries.comm, entries.rows, {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
    PetscCall(readScale());
    const auto readRow = [&](std::size_t row, std::vector<SparseEntry> &into) {
      const auto i = static_cast<PetscInt>(row / realsPerRow);
      const double scale = factor_ * scale_.as<double>()[row];
      const auto read = [&](const Csr &block, std::size_t firstColumn) {
        for (PetscInt k = block.begin(i); k < block.end(i); ++k)
          if (block.values[k] != 0.0)
            into.push_back({static_cast<std::int32_t>(firstColumn + block.columns[k] * realsPerRow + row % realsPerRow),
                            scale * PetscRealPart(block.values[k])});
      };
      read(entries.own, 0);
      read(entries.ghost, ghostStart_);
    };
    matrix_.emplace(rows_, columns_, padded, readRow, kernels_);
    parts_.system.forgetInverseDiagonal();
    return PETSC_SUCCESS;
  }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) override {
    PetscCall(start(b, scale_.as<double>(), zeroGuess ? nullptr : x, 1));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(x);
  }

  PetscErrorCode begin(double norm) override {
    return start(parts_.workspace.preconditioned, nullptr, nullptr, single ? norm : 1);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    const Logged logged(Event::sweep);
    const auto weight = [&](Count i) { return static_cast<T>(schedule.weight(i) / factor_); };
    Count next = from;
    if (std::exchange(fromZero_, false))
      std::transform(rhs_, rhs_ + ghostStart_, x_, [first = weight(next++)](T value) { return first * value; });
    // The ghosts serve one sweep.
    const Count batch = ghosts_.sendsNothing() ? 1024 : 1;
    std::vector<T> weights;
    while (next < to) {
      weights.clear();
      for (const Count end = std::min(to, next + batch); next < end; ++next) weights.push_back(weight(next));
      PetscCall(ghosts_(static_cast<const T *>(x_), x_ + ghostStart_));
      const FlushSubnormals flush(single);
      matrix_->sweep(rhs_, x_, spare_, weights.data(), static_cast<int>(weights.size()));
    }
    return PetscLogFlops(static_cast<double>(to - from) * flops_);
  }

  PetscErrorCode collect(Vec e) override {
    WriteArray values;
    PetscCall(values.open(e));
    kernels_.store(values.reals(), x_, unit_, rows_);
    return PETSC_SUCCESS;
  }

private:
  PetscErrorCode readScale() {
    Vec inverse = nullptr;
    ReadArray values;
    PetscCall(parts_.system.inverseDiagonal(inverse));
    PetscCall(values.open(inverse));
    scale_ = Buffer(rows_ * sizeof(double));
    for (std::size_t row = 0; row < rows_; ++row)
      scale_.as<double>()[row] = parts_.system.sign * PetscRealPart(values.data()[row / realsPerRow]);
    return PETSC_SUCCESS;
  }

  PetscErrorCode start(Vec rhs, const double *scale, Vec guess, double norm) {
    std::array<T *, 3> arrays{};
    PetscCall(parts_.workspace.lend(columns_, arrays));
    std::tie(rhs_, x_, spare_) = std::tuple_cat(arrays);
    unit_ = norm * factor_;
    fromZero_ = !guess;
    PetscCall(fill(rhs_, rhs, scale, 1 / norm));
    if (guess) PetscCall(fill(x_, guess, nullptr, 1));
    return PETSC_SUCCESS;
  }

  PetscErrorCode fill(T *array, Vec vector, const double *scale, double factor) const {
    ReadArray values;
    PetscCall(values.open(vector));
    kernels_.load(array, values.reals(), scale, factor, rows_);
    std::fill(array + rows_, array + ghostStart_, T{0});
    return PETSC_SUCCESS;
  }

  const SweeperParts parts_;
  const Kernels<T> &kernels_;
  const double factor_;
  std::size_t rows_ = 0;
  std::size_t ghostStart_ = 0;
  std::size_t columns_ = 0;
  double flops_ = 0;
  Buffer scale_;
  Gather ghosts_;
  std::optional<SlicedMatrix<T>> matrix_;

  // The cycle in hand.
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
  double unit_ = 1; ///< of x_
  bool fromZero_ = true;
};

template <typename T>
PetscErrorCode make(const SweeperParts &parts, bool insist, std::unique_ptr<Sweeper> &sweeper) {
  Entries entries;
  PetscCall(entries.open(parts.system.matrix()));
  const std::size_t padded = paddedEntries(entries, blockLanes<T>);
  auto allPadded = static_cast<double>(padded) / realsPerRow;
  bool indicesOverflow = (static_cast<std::size_t>(entries.rows) + entries.ghostCount + 64) * realsPerRow > INT32_MAX;
  PetscCall(reduceEach(entries.comm, MPI_SUM, allPadded, indicesOverflow));
  sweeper.reset();
  if (indicesOverflow || (!insist && allPadded > 1.7 * parts.system.survey.storedEntries + 256)) return PETSC_SUCCESS;
  auto made = std::make_unique<SparseSweeper<T>>(parts);
  PetscCall(made->create(entries, padded));
  sweeper = std::move(made);
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode makeSparseSweeper(const SweeperParts &parts, bool insist, std::unique_ptr<Sweeper> &sweeper) {
  return parts.single ? make<float>(parts, insist, sweeper) : make<double>(parts, insist, sweeper);
}

} // namespace cjm
