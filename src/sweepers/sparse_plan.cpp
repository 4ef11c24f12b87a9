#include "sweepers/sparse_plan.hpp"

#include "sweepers/cycle_arrays.hpp"
#include "sweepers/row_order.hpp"

namespace cjm {
namespace {

constexpr std::size_t realsPerRow = realsPerScalar;

/// Diagonal entries of D^-1 A that differ by no more than this share are the same but for rounding.
constexpr double roundingOfCentre = 4 * std::numeric_limits<double>::epsilon();

void prefetchBoth(const double *one, const double *other) {
  __builtin_prefetch(one);
  __builtin_prefetch(other);
}

void sortByColumn(std::int32_t *columns, double *values, std::int32_t count) {
  constexpr std::int32_t few = 24;
  if (count > few) {
    std::vector<std::pair<std::int32_t, double>> entries(count);
    for (std::int32_t k = 0; k < count; ++k) entries[k] = {columns[k], values[k]};
    std::sort(entries.begin(), entries.end());
    for (std::int32_t k = 0; k < count; ++k) std::tie(columns[k], values[k]) = entries[k];
    return;
  }
  // Counting the smaller columns needs no branch that depends on them.
  std::int32_t oldColumns[few];
  double oldValues[few];
  std::copy_n(columns, count, oldColumns);
  std::copy_n(values, count, oldValues);
  for (std::int32_t k = 0; k < count; ++k) {
    std::int32_t place = 0;
    for (std::int32_t other = 0; other < count; ++other) place += oldColumns[other] < oldColumns[k] ? 1 : 0;
    columns[place] = oldColumns[k];
    values[place] = oldValues[k];
  }
}

} // namespace

template <typename T>
PetscErrorCode SparsePlan<T>::pack(const SweeperParts &parts) {
  const Logged logged(Event::pack);
  const System &system = parts.system;
  Entries entries;
  PetscCall(system.owner().read(entries));
  if (layout_.parts.empty() || colours_ != parts.colours) {
    colours_ = parts.colours;
    orderRows(entries);
    PetscCall(linkGhosts(entries));
    scales_ = Buffer(rows_ * realsPerRow * sizeof(double));
    layout_.entries = realsPerRow * entries.stored();
    flopsPerSweep_ = (colours_ ? 1 : 2) * (entries.stored() + static_cast<double>(rows_));
  }
  kernels_ = &parts.tuning.kernels<T>();
  if (colours_) {
    // Pairs divide by the diagonal itself, which readRows() finds.
    factor_ = 1 / system.centreScale();
  } else {
    const Survey &survey = system.survey();
    factor_ = parts.factor();
    centre_ =
        survey.largestCentre <= (1 + roundingOfCentre) * survey.smallestCentre ? factor_ * survey.largestCentre : 0;
    system.inverseDiagonal()->forEach(
        [scales = scales_.as<double>(), factor = factor_ * system.sign()](PetscInt row, PetscScalar inverse) {
          std::fill_n(scales + row * realsPerRow, realsPerRow, factor * PetscRealPart(inverse));
        });
  }
  matrix_.pack(
      layout_, [&](Span positions, RowBatch &batch) { readRows(entries, positions, batch); }, parts.tuning);
  return PETSC_SUCCESS;
}

template <typename T>
void SparsePlan<T>::orderRows(const Entries &entries) {
  rows_ = entries.rows;
  reordered_ = needsReordering(entries);
  const std::size_t rows = rows_;
  const std::uint8_t *const isRed = colours_ ? colours_->isRed.data() : nullptr;
  const std::size_t blacks = isRed ? std::count(isRed, isRed + rows, 0) : rows;
  const std::size_t firstRed = roundUp(blacks, rowsInChunk);
  layout_.parts = {{0, blacks * realsPerRow}};
  if (colours_) layout_.parts.push_back({firstRed * realsPerRow, (firstRed + rows - blacks) * realsPerRow});
  if (!colours_ && !reordered_) return;

  const LargeVector<std::int32_t> order = reordered_ ? breadthFirstOrder(entries) : LargeVector<std::int32_t>();
  rowAt_.resize(layout_.parts.back().end / realsPerRow);
  positionOf_.resize(rows);
  auto nextBlack = std::int32_t{0};
  auto nextRed = static_cast<std::int32_t>(firstRed);
  for (std::size_t i = 0; i < rows; ++i) {
    const auto row = reordered_ ? order[i] : static_cast<std::int32_t>(i);
    const std::int32_t colour = isRed ? isRed[row] : 0;
    const std::int32_t position = nextBlack + colour * (nextRed - nextBlack);
    positionOf_[row] = position;
    rowAt_[position] = row;
    nextRed += colour;
    nextBlack += 1 - colour;
  }
}

template <typename T>
PetscErrorCode SparsePlan<T>::linkGhosts(const Entries &entries) {
  std::size_t next = roundUp(layout_.parts.back().end, blockLanes<T>) / realsPerRow;
  positionOfGhost_.resize(entries.ghostCount);
  layout_.exported.clear();
  for (std::size_t part = 0; part < layout_.parts.size(); ++part) {
    Ghosts &ghosts = ghosts_[part] = {{}, next};
    std::vector<PetscInt> columns;
    for (PetscInt ghost = 0; ghost < entries.ghostCount; ++ghost) {
      if (colours_ && colours_->ghostIsRed[ghost] != part) continue;
      columns.push_back(entries.ghostColumns[ghost]);
      positionOfGhost_[ghost] = static_cast<std::int32_t>(next++);
    }
    PetscCall(ghosts.gather.create(entries.comm, rows_, columns));
    for (const PetscInt row : ghosts.gather.exported())
      layout_.exported.push_back(static_cast<std::int32_t>(positionOf(row) * realsPerRow));
  }
  length_ = next * realsPerRow + SlicedMatrix<T>::overhang;
  if (!positionOf_.empty() && !layout_.exported.empty()) outbox_ = Buffer(rows_ * realsPerRow * sizeof(T));
  return PETSC_SUCCESS;
}

template <typename T>
void SparsePlan<T>::readRows(const Entries &entries, Span positions, RowBatch &batch) {
  const Csr own = entries.own;
  const Csr ghost = entries.ghost;
  const std::size_t end = std::min(positions.end, layout_.parts[positions.begin < firstPart().end ? 0 : 1].end);
  std::size_t room = 2 * (positions.end - positions.begin);
  for (std::size_t position = positions.begin; position < end; ++position)
    room += entries.length(rowAt(position / realsPerRow));
  if (batch.columns.size() < room) {
    batch.columns.resize(room);
    batch.values.resize(room);
  }

  std::int32_t *const columns = batch.columns.data();
  double *const values = batch.values.data();
  std::int32_t count = 0;
  const auto endRow = [&](std::size_t position) {
    columns[count] = RowBatch::endOfRow;
    values[count] = 0;
    batch.starts[position - positions.begin + 1] = ++count;
  };
  for (std::size_t position = positions.begin; position < end; ++position) {
    constexpr std::size_t rowsAhead = 24;
    const PetscInt ahead = own.starts[rowAt(std::min(position + rowsAhead, end - 1) / realsPerRow)];
    __builtin_prefetch(own.columns + ahead);
    __builtin_prefetch(own.values + ahead);
    __builtin_prefetch(own.values + ahead + 8);

    const PetscInt row = rowAt(position / realsPerRow);
    const std::int32_t start = count;
    const auto put = [&, real = position % realsPerRow](std::size_t column, double value) {
      columns[count] = static_cast<std::int32_t>(column * realsPerRow + real);
      values[count] = value;
    };
    // In arithmetic, since no branch on an entry could be predicted.
    PetscInt afterDiagonal = 0;
    for (PetscInt k = own.starts[row], last = own.starts[row + 1]; k < last; ++k) {
      const PetscInt column = own.columns[k];
      const double value = PetscRealPart(own.values[k]);
      put(positionOf(column), value);
      count += static_cast<int>(column != row) & static_cast<int>(value != 0);
      afterDiagonal |= (k + 1) & -static_cast<PetscInt>(column == row);
    }
    const double diagonal = afterDiagonal == 0 ? 0 : PetscRealPart(own.values[afterDiagonal - 1]);
    double &scale = scales_.as<double>()[row * realsPerRow + position % realsPerRow];
    if (colours_) scale = diagonal != 0 ? 1 / diagonal : 1;
    batch.scales[position - positions.begin] = -scale;
    const bool hasOwnCentre = !colours_ && std::abs(scale * diagonal - centre_) > roundingOfCentre * centre_;
    if (hasOwnCentre) {
      put(position / realsPerRow, diagonal - centre_ / scale);
      ++count;
    }
    if (reordered_ || hasOwnCentre) sortByColumn(columns + start, values + start, count - start);
    for (PetscInt k = ghost.begin(row), last = ghost.end(row); k < last; ++k) {
      put(positionOfGhost_[ghost.columns[k]], PetscRealPart(ghost.values[k]));
      count += values[count] != 0 ? 1 : 0;
    }
    endRow(position);
  }
  for (std::size_t position = end; position < positions.end; ++position) endRow(position);
}

template <typename T>
PetscErrorCode SparsePlan<T>::load(T *array, Vec vector, bool scaled, double factor) const {
  ReadArray values;
  PetscCall(values.open(vector));
  const double *const from = values.reals();
  const double *const scale = scaled ? scales() : nullptr;
  if (positionOf_.empty()) {
    kernels_->load(array, from, scale, factor, rows_ * realsPerRow);
  } else {
    const std::int32_t *const positions = positionOf_.data();
    constexpr std::size_t piece = 256;
    T narrowed[piece];
    for (std::size_t first = 0, end = rows_ * realsPerRow; first < end; first += piece) {
      const std::size_t count = std::min(piece, end - first);
      kernels_->load(narrowed, from + first, scale ? scale + first : nullptr, factor, count);
      for (std::size_t i = first; i < first + count; ++i) {
        if (i % blockLanes<double> == 0) prefetchBoth(from + i + piece, (scale ? scale : from) + i + piece);
        array[positions[i / realsPerRow] * realsPerRow + i % realsPerRow] = narrowed[i - first];
      }
    }
  }
  for (const Span part : layout_.parts) std::fill(array + part.end, array + matrix_.padded(part).end, T{0});
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode SparsePlan<T>::store(Vec addend, Vec out, const T *array, double factor) const {
  SumArrays sum;
  PetscCall(sum.open(addend, out));
  double *const to = sum.out();
  const double *const base = sum.addend();
  if (positionOf_.empty()) {
    kernels_->store(to, base, array, factor, rows_ * realsPerRow);
    return PETSC_SUCCESS;
  }
  const std::int32_t *const positions = positionOf_.data();
  for (std::size_t i = 0, end = rows_ * realsPerRow; i < end; ++i) {
    const double value = factor * array[positions[i / realsPerRow] * realsPerRow + i % realsPerRow];
    to[i] = base ? base[i] + value : value;
  }
  return PETSC_SUCCESS;
}

template <typename T>
void SparsePlan<T>::multiply(T *to, const T *from, T factor) const {
  const FlushSubnormals flush(std::is_same_v<T, float>);
  for (const Span part : layout_.parts)
    std::transform(from + part.begin, from + matrix_.padded(part).end, to + part.begin,
                   [factor](T value) { return factor * value; });
}

template <typename T>
PetscErrorCode SparsePlan<T>::trip(const Sweep *sweeps, int count) const {
  matrix_.sweepInterior(sweeps, count);
  for (int s = 0; s < count && !ghosts_[0].gather.sendsNothing(); ++s) {
    const Ghosts &ghosts = ghosts_[layout_.parts.size() - 1 - sweeps[s].part];
    T *const x = sweeps[s].pass.x;
    T *const outbox = outbox_.as<T>();
    if (outbox)
      for (const PetscInt row : ghosts.gather.exported())
        std::copy_n(x + positionOf(row) * realsPerRow, realsPerRow, outbox + row * realsPerRow);
    PetscCall(ghosts.gather(static_cast<const T *>(outbox ? outbox : x), x + ghosts.first * realsPerRow));
    matrix_.sweepWedges(sweeps[s], s);
  }
  return PETSC_SUCCESS;
}

template class SparsePlan<double>;
template class SparsePlan<float>;

} // namespace cjm
