#include "matrix/row_scanner.hpp"

#include <climits>

namespace cjm {
namespace {

constexpr std::size_t mostOffsets = 124;
/// After so many, most rows will have their own.
constexpr std::uint32_t manyStencils = 20000;

class RowScanner {
public:
  RowScanner(const Entries &entries, double tolerance, GridMatrix &matrix)
      : entries_(entries), tolerance_(tolerance), matrix_(matrix), grid_(matrix.grid), length_(grid_.box[0].size()),
        linesInPlane_(grid_.box[1].size()) {}

  Obstacle run(std::size_t mostStencils) {
    matrix_.lines = LineTable({length_, linesInPlane_, grid_.box[2].size()}, false);
    matrix_.stencilCount = 1;
    PetscInt first = -grid_.skipped;
    for (int z = 0; z < grid_.box[2].size(); ++z)
      for (int y = 0; y < linesInPlane_; ++y, first += length_) {
        if ((y > 0 || linesInPlane_ == 1) && repeatsLastLine(first)) {
          matrix_.lines.repeatLast();
          --linesOfRoom_;
          continue;
        }
        scanLine(first, y, z, mostStencils);
        if (obstacle_ != Obstacle::none) return obstacle_;
      }
    return Obstacle::none;
  }

private:
  /// An entry of the last row that was decoded.
  struct Decoded {
    PetscInt distance; ///< column minus row
    std::optional<Triple> offset;
    int slot; ///< its place among the offsets, or -1 until it has a value that counts
  };

  struct Candidate {
    std::uint32_t stencil;
    double diagonal;
  };

  /// The common case, at the speed of memory: the line is the one before, moved on by a line.
  [[nodiscard]] bool repeatsLastLine(PetscInt first) const {
    const PetscInt last = first - length_;
    if (last < 0 || first + length_ > entries_.rows || linesOfRoom_ <= 0) return false;
    if (entries_.ghost.begin(last) != entries_.ghost.begin(first + length_)) return false;
    const Csr &own = entries_.own;
    const PetscInt begin = own.starts[first];
    const PetscInt count = begin - own.starts[last];
    PetscInt different = 0;
    for (PetscInt i = 1; i <= length_; ++i) different |= own.starts[first + i] - own.starts[last + i] - count;
    if (different != 0) return false;
    if (count == 0) return true;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): equal bits are what is meant
    if (std::memcmp(own.values + begin, own.values + begin - count, count * sizeof(PetscScalar)) != 0) return false;
    for (PetscInt k = begin; k < begin + count; ++k) different |= own.columns[k] - own.columns[k - count] - length_;
    return different == 0;
  }

  void scanLine(PetscInt first, int y, int z, std::size_t mostStencils) {
    const LineTable::Draft line = matrix_.lines.draft();
    std::vector<LineRows> &earlier = earlierLines_;
    earlier.clear();
    if (y > 0) earlier.push_back(matrix_.lines.line(y - 1, z));
    if (z > 0) earlier.push_back(matrix_.lines.line(y, z - 1));
    rowsOfRoom_ = 0;
    linesOfRoom_ = INT_MAX;
    const auto begin = static_cast<int>(std::clamp<PetscInt>(-first, 0, length_));
    const auto end = static_cast<int>(std::min<PetscInt>(length_, entries_.rows - first));
    for (int x = begin; x < end && obstacle_ == Obstacle::none; ++x) {
      const PetscInt row = first + x;
      const bool shifted = rowsOfRoom_-- > 0 && hasDecodedColumns(row);
      Candidate chosen{};
      if (shifted && repeatsLastValues(row)) {
        chosen = {line.stencil[x - 1], line.diagonal[x - 1]};
      } else {
        const Triple point{grid_.box[0].begin + x, grid_.box[1].begin + y, grid_.box[2].begin + z};
        if (!shifted) decode(row, point);
        readValues(row, point);
        bool found = x > begin && snap({line.stencil[x - 1], line.diagonal[x - 1]}, chosen);
        for (const LineRows &other : earlier) found = found || snap({other.stencil[x], other.diagonal[x]}, chosen);
        if (!found && !snap({0, diagonal_}, chosen)) chosen = addStencil();
        if (matrix_.stencilCount > mostStencils) obstacle_ = std::max(obstacle_, Obstacle::valuesVary);
      }
      line.stencil[x] = chosen.stencil;
      line.diagonal[x] = chosen.diagonal;
    }
    matrix_.lines.commit();
  }

  [[nodiscard]] bool hasDecodedColumns(PetscInt row) const {
    if (entries_.own.length(row) + entries_.ghost.length(row) != static_cast<PetscInt>(decoded_.size())) return false;
    const Decoded *expected = decoded_.data();
    const PetscInt globalRow = entries_.firstRow + row;
    PetscInt different = 0;
    entries_.forEach(row,
                     [&](PetscInt column, PetscScalar) { different |= column - globalRow - expected++->distance; });
    return different == 0;
  }

  [[nodiscard]] bool repeatsLastValues(PetscInt row) const {
    const auto repeats = [&](const Csr &block) {
      const PetscInt count = block.length(row);
      const PetscScalar *values = block.values + block.begin(row);
      return count == block.length(row - 1) && std::equal(values, values + count, values - count);
    };
    return repeats(entries_.own) && repeats(entries_.ghost);
  }

  /// Finds each entry's offset, and how far the same distances keep their meaning.
  void decode(PetscInt row, Triple point) {
    decoded_.clear();
    rowsOfRoom_ = INT_MAX;
    entries_.forEach(row, [&](PetscInt column, PetscScalar) {
      const Grid::Location location = grid_.locate(column);
      decoded_.push_back({column - entries_.firstRow - row, grid_.offset(point, location.point), -1});
      rowsOfRoom_ = std::min(rowsOfRoom_, location.room[0]);
      linesOfRoom_ = std::min(linesOfRoom_, location.room[linesInPlane_ == 1 ? 2 : 1]);
    });
  }

  void readValues(PetscInt row, Triple point) {
    raw_.clear();
    diagonal_ = 0;
    entries_.forEach(row, [&](PetscInt column, PetscScalar value) {
      if (PetscImaginaryPart(value) != 0 || !std::isfinite(PetscRealPart(value))) obstacle_ = Obstacle::notReal;
      if (column == entries_.firstRow + row) diagonal_ = PetscRealPart(value);
      raw_.push_back(PetscRealPart(value));
    });
    allowance_ = tolerance_ * std::abs(diagonal_);
    const double negligible = allowance_ / static_cast<double>(2 * raw_.size() + 1);
    dropped_ = 0;
    coupled_ = false;
    values_.assign(matrix_.offsets.size(), 0);
    for (std::size_t k = 0; k < raw_.size(); ++k) {
      Decoded &entry = decoded_[k];
      if (entry.distance == 0) continue;
      coupled_ = coupled_ || std::abs(raw_[k]) > negligible;
      if (std::abs(raw_[k]) <= negligible)
        dropped_ += std::abs(raw_[k]);
      else if (entry.slot >= 0 || findSlot(entry, point))
        values_[entry.slot] = raw_[k];
    }
  }

  bool findSlot(Decoded &entry, Triple point) {
    const std::vector<Triple> &offsets = matrix_.offsets;
    if (!entry.offset || offsets.size() > mostOffsets) {
      obstacle_ = std::max(obstacle_, entry.offset ? Obstacle::tooIrregular : Obstacle::farEntry);
      return false;
    }
    const Triple offset = *entry.offset;
    for (int axis = 0; axis < 3; ++axis)
      if (!Range{0, grid_.size[axis]}.contains(point[axis] + offset[axis])) matrix_.wraps[axis] = true;
    entry.slot = static_cast<int>(std::find(offsets.begin(), offsets.end(), offset) - offsets.begin());
    if (static_cast<std::size_t>(entry.slot) < offsets.size()) return true;
    std::vector<Triple> more = offsets;
    more.push_back(offset);
    changeOffsets(matrix_, more);
    values_.push_back(0);
    return true;
  }

  /// Takes the candidate's off-diagonal values if they are near enough, and then its diagonal too if that is.
  bool snap(Candidate candidate, Candidate &chosen) {
    // Beside a penalty any values are near enough, but the bounds must see that the row is decoupled.
    if (candidate.stencil != 0 && !coupled_) return false;
    const double *values = matrix_.stencil(candidate.stencil);
    double error = dropped_;
    double drift = 0;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      error += std::abs(values[k] - values_[k]);
      drift += values[k] - values_[k];
      if (error > allowance_) return false;
    }
    const double shift = candidate.diagonal - diagonal_;
    const bool sameDiagonal = error + std::abs(shift) <= allowance_;
    chosen = {candidate.stencil, sameDiagonal ? candidate.diagonal : diagonal_};
    record(sameDiagonal ? error + std::abs(shift) : error, sameDiagonal ? drift + shift : drift);
    return true;
  }

  Candidate addStencil() {
    record(dropped_, 0);
    if (matrix_.stencilCount == manyStencils) matrix_.stencils.reserve((entries_.rows + 1) * values_.size());
    matrix_.stencils.insert(matrix_.stencils.end(), values_.begin(), values_.end());
    return {matrix_.stencilCount++, diagonal_};
  }

  void record(double error, double drift) {
    if (error == 0) return;
    matrix_.delta = std::max(matrix_.delta, error / std::abs(diagonal_));
    matrix_.drift = std::max(matrix_.drift, (std::abs(drift) + dropped_) / std::abs(diagonal_));
  }

  const Entries &entries_;
  const double tolerance_;
  GridMatrix &matrix_;
  const Grid &grid_;
  const int length_;
  const int linesInPlane_;
  Obstacle obstacle_ = Obstacle::none;

  std::vector<Decoded> decoded_;
  int rowsOfRoom_ = 0;
  int linesOfRoom_ = 0;
  std::vector<LineRows> earlierLines_;

  // The row in hand.
  std::vector<double> raw_;
  std::vector<double> values_;
  double diagonal_ = 0;
  double dropped_ = 0;
  double allowance_ = 0;
  bool coupled_ = false;
};

} // namespace

Obstacle scanRows(const Entries &entries, double tolerance, std::size_t mostStencils, GridMatrix &matrix) {
  return RowScanner(entries, tolerance, matrix).run(mostStencils);
}

void changeOffsets(GridMatrix &matrix, const std::vector<Triple> &offsets) {
  const std::size_t oldWidth = matrix.offsets.size();
  const std::size_t width = offsets.size();
  std::vector<std::size_t> slots;
  for (const Triple &offset : matrix.offsets)
    slots.push_back(std::find(offsets.begin(), offsets.end(), offset) - offsets.begin());
  // In place and from the back, since a variable stencil is as large as the matrix.
  matrix.stencils.resize(matrix.stencilCount * width);
  std::vector<double> values(width, 0);
  for (std::size_t id = matrix.stencilCount; id-- > 0;) {
    for (std::size_t k = 0; k < oldWidth; ++k) values[slots[k]] = matrix.stencils[id * oldWidth + k];
    std::copy(values.begin(), values.end(), matrix.stencils.data() + id * width);
  }
  matrix.offsets = offsets;
}

} // namespace cjm
