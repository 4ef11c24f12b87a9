#include "kernels/sliced_matrix.hpp"
#include "matrix/gather.hpp"
#include "support/collective.hpp"
#include "support/events.hpp"
#include "support/text.hpp"
#include "sweepers/cycle_arrays.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {
namespace {

constexpr std::size_t realsPerRow = realsPerScalar;

/// The matrix as the kernels see it: real, and with vectors that hold this rank's rows, zeros up to a whole block,
/// then the ghosts.
struct RealRows {
  RealRows() = default;
  RealRows(const Entries &entries, std::size_t lanes)
      : rows(entries.rows * realsPerRow), ghostStart(roundUp(rows, lanes)),
        columns(ghostStart + entries.ghostCount * realsPerRow) {}

  [[nodiscard]] auto columnReader(const Entries &entries) const {
    return [&entries, start = ghostStart](std::size_t row, std::vector<std::int32_t> &into) {
      const auto i = static_cast<PetscInt>(row / realsPerRow);
      const auto read = [&](const Csr &block, std::size_t firstColumn) {
        for (PetscInt k = block.begin(i), end = block.end(i); k < end; ++k)
          into.push_back(static_cast<std::int32_t>(firstColumn + block.columns[k] * realsPerRow + row % realsPerRow));
      };
      read(entries.own, 0);
      read(entries.ghost, start);
    };
  }

  std::size_t rows = 0;
  std::size_t ghostStart = 0;
  std::size_t columns = 0;
};

template <typename T>
class SparseSweeper final : public Sweeper {
  static constexpr bool single = std::is_same_v<T, float>;

public:
  PetscErrorCode take(const SweeperParts &parts, const Cost &cost) {
    const Logged logged(Event::pack);
    Entries entries;
    system_ = parts.system;
    kernels_ = &parts.tuning.kernels<T>();
    factor_ = parts.factor();
    traits_ = {Form::sparse, text("sparse, ", parts.tuning.instructions->name), single};
    traits_.goodDegree = 8;
    traits_.costPerSweep = cost.perSweep;
    PetscCall(system_.owner().read(entries));
    if (!matrix_) {
      size_ = RealRows(entries, blockLanes<T>);
      flops_ = 2 * (entries.stored() + static_cast<double>(entries.rows));
      PetscCall(ghosts_.create(entries.comm, entries.rows,
                               {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
      matrix_.emplace(size_.rows, size_.columns, size_.columnReader(entries), *kernels_);
      scale_ = Buffer(size_.rows * sizeof(double));
    }
    auto *const scales = scale_.as<double>();
    system_.inverseDiagonal()->forEach([scales, sign = system_.sign()](PetscInt row, PetscScalar inverse) {
      std::fill_n(scales + row * realsPerRow, realsPerRow, sign * PetscRealPart(inverse));
    });
    matrix_->fill([own = entries.own, ghost = entries.ghost, scales,
                   factor = factor_](std::size_t row, const std::int32_t *places, T *values) {
      const auto i = static_cast<PetscInt>(row / realsPerRow);
      const double scale = factor * scales[row];
      PetscInt count = 0;
      for (const Csr &block : {own, ghost})
        for (PetscInt k = block.begin(i), end = block.end(i); k < end; ++k)
          values[places[count++]] = static_cast<T>(scale * PetscRealPart(block.values[k]));
      return count;
    });
    return PETSC_SUCCESS;
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    PetscCall(start(b, zeroGuess ? nullptr : x, 1, workspace));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(nullptr, x);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    return start(r, nullptr, single ? size : 1, workspace);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    const Logged logged(Event::sweep);
    const auto weight = [&](Count i) { return static_cast<T>(schedule.weight(i) / factor_); };
    Count next = from;
    if (std::exchange(fromZero_, false))
      std::transform(arrays_.rhs, arrays_.rhs + size_.ghostStart, arrays_.x,
                     [first = weight(next++)](T value) { return first * value; });
    // The ghosts serve one sweep.
    const Count batch = ghosts_.sendsNothing() ? 1024 : 1;
    std::vector<T> weights;
    while (next < to) {
      weights.clear();
      for (const Count end = std::min(to, next + batch); next < end; ++next) weights.push_back(weight(next));
      PetscCall(ghosts_(static_cast<const T *>(arrays_.x), arrays_.x + size_.ghostStart));
      const FlushSubnormals flush(single);
      matrix_->sweep(arrays_.rhs, arrays_.x, arrays_.spare, weights.data(), static_cast<int>(weights.size()));
    }
    if (to == schedule.length()) arrays_.finish();
    return PetscLogFlops(static_cast<double>(to - from) * flops_);
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    SumArrays sum;
    PetscCall(sum.open(addend, out));
    kernels_->store(sum.out(), sum.addend(), arrays_.x, unit_, size_.rows);
    arrays_.release();
    return PETSC_SUCCESS;
  }

private:
  PetscErrorCode start(Vec rhs, Vec guess, double norm, Workspace &workspace) {
    PetscCall(arrays_.borrow(workspace, size_.columns));
    unit_ = norm * factor_;
    fromZero_ = !guess;
    PetscCall(fill(arrays_.rhs, rhs, scale_.as<double>(), 1 / norm));
    if (guess) PetscCall(fill(arrays_.x, guess, nullptr, 1));
    return PETSC_SUCCESS;
  }

  PetscErrorCode fill(T *array, Vec vector, const double *scale, double factor) const {
    ReadArray values;
    PetscCall(values.open(vector));
    kernels_->load(array, values.reals(), scale, factor, size_.rows);
    std::fill(array + size_.rows, array + size_.ghostStart, T{0});
    return PETSC_SUCCESS;
  }

  System system_;
  SweeperTraits traits_;
  const Kernels<T> *kernels_ = nullptr;
  double factor_ = 1;
  RealRows size_;
  double flops_ = 0;
  Buffer scale_;
  Gather ghosts_;
  std::optional<SlicedMatrix<T>> matrix_;

  // The cycle in hand.
  CycleArrays<T> arrays_;
  double unit_ = 1; ///< of x
  bool fromZero_ = true;
};

PetscErrorCode offerSparse(const SweeperParts &parts, Offer &offer) {
  Entries entries;
  PetscCall(parts.system.owner().read(entries));
  const std::size_t lanes = parts.single ? blockLanes<float> : blockLanes<double>;
  const RealRows size(entries, lanes);
  const std::size_t slices = size.ghostStart / lanes;
  bool overflows = size.columns + lanes > INT32_MAX;

  // A sample tells how the slices are laid out, but one long row can make all the padding.
  double widths = 0;
  for (PetscInt first = 0; first < entries.rows; first += lanes / realsPerRow) {
    PetscInt longest = 0;
    for (PetscInt row = first; row < std::min<PetscInt>(entries.rows, first + lanes / realsPerRow); ++row)
      longest = std::max(longest, entries.length(row));
    widths += static_cast<double>(longest);
  }
  const std::size_t samples = overflows ? 0 : std::min<std::size_t>(slices / 32 + 1, std::min<std::size_t>(slices, 12));
  double work = 0;
  double sampledWidths = 0;
  double gathered = 0;
  for (std::size_t i = 0; i < samples; ++i) {
    const double fraction = std::fmod(0.45 + 0.6180339887498949 * static_cast<double>(i), 1);
    const std::size_t first = static_cast<std::size_t>(fraction * static_cast<double>(slices)) * lanes;
    const Slice shape = shapeOfSlice(first, lanes, size.rows, size.columns, size.columnReader(entries));
    PetscInt longest = 0;
    for (std::size_t row = first; row < std::min(size.rows, first + lanes); ++row)
      longest = std::max(longest, entries.length(static_cast<PetscInt>(row / realsPerRow)));
    work += workOf(shape, lanes);
    gathered += shape.gathered;
    sampledWidths += static_cast<double>(longest);
  }
  const double perWidth = sampledWidths > 0 ? work / sampledWidths : 1;
  const double irregular = sampledWidths > 0 ? std::min(1.0, 2 * gathered / sampledWidths) : 0;
  const double perLoad = widths * blockBytes < 1e6 ? 0.6 : widths * blockBytes < 2e7 ? 1.2 : 2;
  double sweep = perLoad * perWidth * widths + 2 * static_cast<double>(slices) + fetchTime(entries) + 40;
  double packing = realsPerRow * (1.2 * entries.stored() + 4 * static_cast<double>(entries.rows)) + 500;
  double layout = realsPerRow * 6 * entries.stored() +
                  14 * std::max(irregular * entries.stored(), std::min(entries.stored(), 2e4)) + 20000;
  PetscCall(reduceEach(entries.comm, MPI_MAX, sweep, packing, layout, overflows));
  const double unit = nominalProductTime(parts.system);
  offer.cost = {layout / unit, packing / unit, sweep / unit};
  if (overflows) offer.refusal = "a rank has too many rows for 32-bit indices";
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode makeSparseIn(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  if (!sweeper) sweeper = std::make_unique<SparseSweeper<T>>();
  return static_cast<SparseSweeper<T> &>(*sweeper).take(parts, cost);
}

PetscErrorCode makeSparse(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper,
                          std::string & /*refusal*/) {
  return parts.single ? makeSparseIn<float>(parts, cost, sweeper) : makeSparseIn<double>(parts, cost, sweeper);
}

} // namespace

const SweeperKind sparseKind{"sparse", Form::sparse, false, {4, 1.5, 0.08}, offerSparse, makeSparse};

} // namespace cjm
