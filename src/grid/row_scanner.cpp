#include "grid/row_scanner.hpp"

namespace cjm {
namespace {

constexpr int mostUnknowns = 5;

class RowScanner {
public:
  RowScanner(const Entries &entries, Tolerance tolerance, ColumnDiagonals &diagonals, GridMatrix &matrix)
      : entries_(entries), tolerance_(tolerance), diagonals_(diagonals), matrix_(matrix), grid_(matrix.grid),
        decoder_(entries, grid_), length_(grid_.box[0].size()), linesInPlane_(grid_.box[1].size()),
        room_(linesInPlane_) {}

  Obstacle run() {
    matrix_.lines = LineTable({length_, linesInPlane_, grid_.box[2].size()});
    matrix_.stencilCount = 1;
    forEachLine(grid_, [&](int y, int z, PetscInt first, Range owned) {
      if (y > 0 && room_[y - 1].lines > 0 && repeatsLine(first, 1)) {
        matrix_.lines.repeat(1);
        room_[y] = {room_[y - 1].lines - 1, room_[y - 1].planes};
      } else if (z > 0 && room_[y].planes > 0 && repeatsLine(first, linesInPlane_)) {
        matrix_.lines.repeat(linesInPlane_);
        --room_[y].planes;
      } else {
        scanLine(first, owned, y, z);
      }
      // One plane may differ throughout, if the next ones repeat it.
      const PetscInt affordable = 400 + std::min(entries_.rows, 8 * PetscInt{length_} * linesInPlane_ + first) / 8;
      if (static_cast<PetscInt>(matrix_.stencilCount) > affordable)
        obstacle_ = std::max(obstacle_, Obstacle::valuesVary);
      return obstacle_ == Obstacle::none;
    });
    return obstacle_;
  }

private:
  struct Candidate {
    std::uint32_t stencil;
    double diagonal;
  };

  /// How much further a line's distances keep their meaning.
  struct Room {
    int lines = 0;
    int planes = 0;
  };

  /// The common case, at the speed of memory: the line is an earlier one, moved on.
  [[nodiscard]] bool repeatsLine(PetscInt first, int back) const {
    const PetscInt shift = PetscInt{length_} * back;
    const PetscInt earlier = first - shift;
    if (earlier < 0 || first + length_ > entries_.rows) return false;
    for (const PetscInt row : {earlier, first})
      if (entries_.ghost.begin(row) != entries_.ghost.begin(row + length_)) return false;
    const Csr &own = entries_.own;
    const PetscInt begin = own.starts[first];
    const PetscInt count = own.starts[first + length_] - begin;
    const PetscInt gap = begin - own.starts[earlier];
    if (own.starts[first + length_] - own.starts[earlier + length_] != gap) return false;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): equal bits are what is meant
    if (count > 0 && std::memcmp(own.values + begin, own.values + begin - gap, count * sizeof(PetscScalar)) != 0)
      return false;
    PetscInt different = 0;
    for (PetscInt i = 1; i < length_; ++i) different |= own.starts[first + i] - own.starts[earlier + i] - gap;
    for (PetscInt k = begin; k < begin + count; ++k) different |= own.columns[k] - own.columns[k - gap] - shift;
    return different == 0;
  }

  void scanLine(PetscInt first, Range owned, int y, int z) {
    const LineTable::Draft line = matrix_.lines.draft();
    std::array<LineRows, 2> earlier{};
    if (y > 0) earlier[0] = matrix_.lines.line(y - 1, z);
    if (z > 0) earlier[1] = matrix_.lines.line(y, z - 1);
    Triple point{0, grid_.box[1].begin + y, grid_.box[2].begin + z};
    Room &room = room_[y] = {grid_.size[1], grid_.size[2]};
    const RowShape *lastShape = nullptr;
    for (int x = owned.begin; x < owned.end && obstacle_ == Obstacle::none; ++x) {
      const PetscInt row = first + x;
      point[0] = grid_.box[0].begin + x;
      RowShape &shape = decoder_.shapeOf(row, point);
      const bool shifted = &shape == std::exchange(lastShape, &shape) && shape.label >= 0;
      if (shape.label < 0) prepare(shape);
      room = {std::min(room.lines, shape.valid[1].end - 1 - point[1]),
              std::min(room.planes, shape.valid[2].end - 1 - point[2])};

      const auto at = [](const auto &rows, int i) { return Candidate{rows.stencil[i], rows.diagonal[i]}; };
      Candidate chosen{};
      if (!shifted || !followsLastRow(row, shape, at(line, x - 1), chosen)) {
        readValues(row, shape);
        bool found = x > owned.begin && snap(at(line, x - 1), chosen);
        for (const LineRows &other : earlier) found = found || (other.stencil && snap(at(other, x), chosen));
        for (int back = 2; !found && back <= std::min(mostUnknowns, x - owned.begin); ++back)
          found = snap(at(line, x - back), chosen);
        if (!found && !snap({0, diagonal_}, chosen)) chosen = addStencil();
      }
      line.stencil[x] = chosen.stencil;
      line.diagonal[x] = chosen.diagonal;
    }
    if (std::exchange(leansOnPenalty_, false)) room = {};
    matrix_.lines.commit();
  }

  /// The label is the place of the diagonal entry, or the length if there is none.
  static void prepare(RowShape &shape) {
    shape.label =
        static_cast<int>(std::find(shape.distances.begin(), shape.distances.end(), 0) - shape.distances.begin());
    shape.slots.assign(shape.distances.size(), -1);
  }

  /// The shortcut for a row that is the last one, exactly held, but perhaps for its diagonal entry.
  bool followsLastRow(PetscInt row, const RowShape &shape, Candidate last, Candidate &chosen) const {
    const PetscInt count = shape.ownEntries;
    const PetscInt ghosts = entries_.ghost.length(row);
    if (!heldExactly_ || shape.label >= count) return false;
    const PetscScalar *values = entries_.own.values + entries_.own.begin(row);
    const PetscScalar *ghostValues = entries_.ghost.values + entries_.ghost.begin(row);
    int differences = 0;
    for (PetscInt k = 0; k < count; ++k) differences += values[k] != values[k - count] ? 1 : 0;
    for (PetscInt k = 0; k < ghosts; ++k) differences += ghostValues[k] != ghostValues[k - ghosts] ? 1 : 0;
    chosen = {last.stencil, PetscRealPart(values[shape.label])};
    if (differences == 0) return true;
    const double shift = std::abs(chosen.diagonal - last.diagonal);
    return differences == 1 && PetscImaginaryPart(values[shape.label]) == 0 && shift < std::abs(last.diagonal) &&
           shift > std::max(tolerance_.ofRows, GridMatrix::roundingError) * std::abs(chosen.diagonal);
  }

  void readValues(PetscInt row, RowShape &shape) {
    raw_.clear();
    entries_.forEach(row, [&](PetscInt, PetscScalar value) {
      if (PetscImaginaryPart(value) != 0 || !std::isfinite(PetscRealPart(value))) obstacle_ = Obstacle::notReal;
      raw_.push_back(PetscRealPart(value));
    });
    if (obstacle_ != Obstacle::none) std::fill(raw_.begin(), raw_.end(), 0.0);
    diagonal_ = static_cast<std::size_t>(shape.label) < raw_.size() ? raw_[shape.label] : 0;
    allowance_ = tolerance_.forProducts ? 0 : tolerance_.ofRows * std::abs(diagonal_);
    const double negligible = allowance_ / static_cast<double>(2 * raw_.size() + 1);
    dropped_ = 0;
    values_.assign(matrix_.offsets.size(), 0);
    columns_.resize(values_.size());
    for (std::size_t k = 0; k < raw_.size(); ++k) {
      if (shape.distances[k] == 0 || raw_[k] == 0) continue;
      const PetscInt column = entries_.firstRow + row + shape.distances[k];
      double size = std::abs(raw_[k]);
      if (allowance_ > 0 && size > 1e3 * std::abs(diagonal_)) noteImbalance(size / std::abs(diagonal_), column);
      // A penalty on the column makes a small entry harmless, but a line with the same entries may meet none.
      if (size <= allowance_ && diagonals_.ofColumn(column) > 1e3 * std::abs(diagonal_)) leansOnPenalty_ = true;
      if (size <= negligible) size *= diagonals_.emphasis(diagonal_, column);
      if (size <= negligible) {
        dropped_ += size;
      } else if (shape.slots[k] >= 0 || findSlot(shape.entries[k], shape.slots[k])) {
        values_[shape.slots[k]] = raw_[k];
        columns_[shape.slots[k]] = column;
      }
    }
  }

  void noteImbalance(double ratio, PetscInt column) {
    const double ofUnits = std::sqrt(diagonals_.ofColumn(column)) / std::sqrt(std::abs(diagonal_));
    matrix_.imbalance = std::max(matrix_.imbalance, ratio / std::max(1.0, ofUnits));
  }

  bool findSlot(const RowShape::Entry &entry, int &slot) {
    const std::vector<Triple> &offsets = matrix_.offsets;
    if (!entry.offset || offsets.size() > mostOffsets) {
      obstacle_ = std::max(obstacle_, entry.offset ? Obstacle::tooIrregular : Obstacle::farEntry);
      return false;
    }
    for (int axis = 0; axis < 3; ++axis) matrix_.wraps[axis] = matrix_.wraps[axis] || entry.wraps[axis];
    slot = static_cast<int>(std::find(offsets.begin(), offsets.end(), *entry.offset) - offsets.begin());
    if (static_cast<std::size_t>(slot) < offsets.size()) return true;
    std::vector<Triple> more = offsets;
    more.push_back(*entry.offset);
    changeOffsets(matrix_, more);
    values_.push_back(0);
    columns_.push_back(0);
    return true;
  }

  /// Whether a value may stand for an entry if the row's changes so far add up to `error`.
  [[nodiscard]] bool isNear(double value, double entry, double error) const {
    const double change = std::abs(value - entry);
    if (tolerance_.forProducts) return change <= GridMatrix::roundingError * std::abs(entry);
    // Whatever is negligible has been dropped already, and a row without neighbours must be seen to have none.
    return (value == 0) == (entry == 0) && error + change <= allowance_;
  }

  /// Takes the candidate's off-diagonal values if they are near enough, and then its diagonal too if that is.
  bool snap(Candidate candidate, Candidate &chosen) {
    const double *values = matrix_.stencil(candidate.stencil);
    for (std::size_t k = 0; k < values_.size(); ++k)
      if (values[k] != values_[k] && !isNear(values[k], values_[k], dropped_)) return false;
    double error = dropped_;
    double drift = 0;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      const double change = values[k] - values_[k];
      if (change == 0) continue;
      error += std::abs(change) * (tolerance_.forProducts ? 1 : diagonals_.emphasis(diagonal_, columns_[k]));
      drift += change;
    }
    if (!tolerance_.forProducts && error > allowance_) return false;
    const double shift = isNear(candidate.diagonal, diagonal_, error) ? candidate.diagonal - diagonal_ : 0;
    chosen = {candidate.stencil, shift != 0 ? candidate.diagonal : diagonal_};
    record(error + std::abs(shift), drift + shift);
    return true;
  }

  Candidate addStencil() {
    record(dropped_, 0);
    matrix_.stencils.insert(matrix_.stencils.end(), values_.begin(), values_.end());
    return {matrix_.stencilCount++, diagonal_};
  }

  void record(double error, double drift) {
    heldExactly_ = error == 0;
    if (heldExactly_) return;
    if (tolerance_.forProducts) {
      matrix_.delta = GridMatrix::roundingError;
      return;
    }
    matrix_.delta = std::max(matrix_.delta, error / std::abs(diagonal_));
    matrix_.drift = std::max(matrix_.drift, (std::abs(drift) + dropped_) / std::abs(diagonal_));
  }

  const Entries &entries_;
  const Tolerance tolerance_;
  ColumnDiagonals &diagonals_;
  GridMatrix &matrix_;
  const Grid &grid_;
  RowDecoder decoder_;
  const int length_;
  const int linesInPlane_;
  std::vector<Room> room_; ///< of the latest line at each place in a plane
  Obstacle obstacle_ = Obstacle::none;
  bool leansOnPenalty_ = false; ///< of the line in hand

  // The row in hand.
  std::vector<double> raw_;
  std::vector<double> values_;
  std::vector<PetscInt> columns_; ///< of the values
  double diagonal_ = 0;
  double dropped_ = 0;
  double allowance_ = 0;
  bool heldExactly_ = false;
};

} // namespace

Obstacle scanRows(const Entries &entries, Tolerance tolerance, ColumnDiagonals &diagonals, GridMatrix &matrix) {
  return RowScanner(entries, tolerance, diagonals, matrix).run();
}

void changeOffsets(GridMatrix &matrix, const std::vector<Triple> &offsets) {
  const std::size_t oldWidth = matrix.offsets.size();
  const std::size_t width = offsets.size();
  std::vector<std::size_t> slots;
  for (const Triple &offset : matrix.offsets)
    slots.push_back(std::find(offsets.begin(), offsets.end(), offset) - offsets.begin());
  // In place, and so from the back.
  matrix.stencils.resize(matrix.stencilCount * width);
  std::vector<double> values(width, 0);
  for (std::size_t id = matrix.stencilCount; id-- > 0;) {
    for (std::size_t k = 0; k < oldWidth; ++k) values[slots[k]] = matrix.stencils[id * oldWidth + k];
    std::copy(values.begin(), values.end(), matrix.stencils.data() + id * width);
  }
  matrix.offsets = offsets;
}

} // namespace cjm
