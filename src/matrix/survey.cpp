#include "matrix/survey.hpp"

#include <algorithm>
#include <cstring>

#include "matrix/fingerprint.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

constexpr double noRow = 1e18;

/// How many rows have some property, and the first of them.
struct Tally {
  double count = 0;
  double first = noRow;

  void add(PetscInt row) {
    if (count++ == 0) first = static_cast<double>(row);
  }
  void add(const Tally &other) {
    count += other.count;
    first = std::min(first, other.first);
  }
  [[nodiscard]] PetscInt row() const { return first < noRow ? static_cast<PetscInt>(first) : -1; }
};

/// The first row of the rarer of two kinds; -1 if there is only one kind.
PetscInt rarer(const std::array<Tally, 2> &kinds) { return kinds[kinds[1].count <= kinds[0].count ? 1 : 0].row(); }

struct RowSums {
  PetscScalar diagonal = 0;
  PetscScalar sum = 0;
  double offDiagonal = 0;
  double imaginary = 0;
  std::uint64_t hash = 0;

  void add(const Csr &block, PetscInt row, PetscInt diagonalColumn) {
    for (PetscInt k = block.starts[row], end = block.starts[row + 1]; k < end; ++k) {
      const PetscScalar value = block.values[k];
      std::array<std::uint64_t, realsPerScalar> bits{};
      std::memcpy(bits.data(), &value, sizeof value);
      for (const std::uint64_t word : bits) hash = 3 * hash + word;
      sum += value;
      if constexpr (realsPerScalar > 1) imaginary += std::abs(PetscImaginaryPart(value));
      if (block.columns[k] == diagonalColumn)
        diagonal = value;
      else
        offDiagonal += std::abs(value);
    }
  }
};

/// The figures of some rows, in a form that adds up.
struct Figures {
  Tally notFinite, zeroDiagonal;
  std::array<Tally, 2> centreSigns, diagonalSigns;
  double lower = INFINITY, leastCentre = INFINITY, leastScale = INFINITY;
  double upper = 0, greatestCentre = 0, greatestScale = 0, greatestDecoupled = 0;
  double uppers = 0, rowSums = 0, decoupledSign = 0;
  bool complex = false, penalty = false;
  std::uint64_t hash = 0;

  void add(const Figures &other) {
    notFinite.add(other.notFinite);
    zeroDiagonal.add(other.zeroDiagonal);
    for (int kind = 0; kind < 2; ++kind) {
      centreSigns[kind].add(other.centreSigns[kind]);
      diagonalSigns[kind].add(other.diagonalSigns[kind]);
    }
    for (const auto least : {&Figures::lower, &Figures::leastCentre, &Figures::leastScale})
      this->*least = std::min(this->*least, other.*least);
    for (const auto most :
         {&Figures::upper, &Figures::greatestCentre, &Figures::greatestScale, &Figures::greatestDecoupled})
      this->*most = std::max(this->*most, other.*most);
    for (const auto sum : {&Figures::uppers, &Figures::rowSums, &Figures::decoupledSign}) this->*sum += other.*sum;
    complex = complex || other.complex;
    penalty = penalty || other.penalty;
    hash = mix(hash, other.hash);
  }
};

class Surveyor {
public:
  /// Without `diagonals`, any row whose diagonal entry dwarfs the others is taken for a penalty.
  Surveyor(const Entries &entries, const Survey::Source &source, ColumnDiagonals *diagonals,
           std::vector<Survey::DecoupledRow> &decoupled)
      : entries_(entries), source_(source), diagonals_(diagonals), decoupled_(decoupled) {}

  Figures run(InverseDiagonal &inverse) {
    constexpr PetscInt rowsWithoutGrid = 1024;
    const Grid *grid = source_.grid ? &source_.grid->grid : nullptr;
    const PetscInt length = grid ? grid->box[0].size() : rowsWithoutGrid;
    const bool skipsTwins = grid && source_.trustsTwins && !source_.given;
    struct Line {
      Figures figures;
      std::size_t firstDecoupled = 0, endOfDecoupled = 0;
    };
    std::vector<Line> recent(skipsTwins ? grid->box[1].size() + 1 : 1);
    Figures total;
    decoupled_.clear();
    // Memory that is never touched costs nothing, whereas growing by steps would touch it twice over.
    decoupled_.reserve(entries_.rows);
    const std::vector<int> none;
    const std::vector<int> &twins = skipsTwins ? source_.grid->lines.twins() : none;
    const std::size_t values = skipsTwins ? std::count(twins.begin(), twins.end(), 0) * length : entries_.rows;
    inverse = InverseDiagonal(source_.origin, values, twins.size());
    std::size_t number = 0;
    for (PetscInt start = grid ? -grid->skipped : 0; start < entries_.rows; start += length, ++number) {
      const int back = skipsTwins ? twins[number] : 0;
      Line &line = recent[number % recent.size()];
      line.firstDecoupled = decoupled_.size();
      if (back > 0) {
        const Line &twin = recent[(number - back) % recent.size()];
        line.figures = twin.figures;
        for (std::size_t i = twin.firstDecoupled; i < twin.endOfDecoupled; ++i)
          decoupled_.push_back({decoupled_[i].row + back * length, decoupled_[i].diagonal});
        inverse.repeat(start, back);
      } else {
        const PetscInt first = std::max<PetscInt>(start, 0);
        const PetscInt count = std::clamp(start + length, first, entries_.rows) - first;
        line.figures = read(first, count, inverse.append(first, count));
      }
      line.endOfDecoupled = decoupled_.size();
      total.add(line.figures);
    }
    return total;
  }

private:
  Figures read(PetscInt first, PetscInt count, PetscScalar *__restrict inverse) {
    const Csr own = entries_.own;
    const Csr ghost = entries_.ghost;
    const bool anyGhost = ghost.begin(first) != ghost.begin(first + count);
    const bool jacobi = source_.origin == InverseDiagonal::Origin::diagonal;
    Figures figures;
    for (PetscInt i = first; i < first + count; ++i) {
      RowSums row;
      row.add(own, i, i);
      if (anyGhost) row.add(ghost, i, -1);
      const PetscScalar factor = source_.given                   ? source_.given[i]
                                 : jacobi && row.diagonal != 0.0 ? 1.0 / row.diagonal
                                                                 : 1;
      inverse[i - first] = factor;
      const PetscInt global = entries_.firstRow + i;
      const double scale = std::abs(factor);
      const double signedCentre = PetscRealPart(factor * row.diagonal);
      const double centre = scale * std::abs(row.diagonal);
      const double radius = scale * row.offDiagonal;
      figures.hash = 5 * figures.hash + (row.hash ^ row.hash >> 32);
      figures.complex = figures.complex || row.imaginary != 0 || PetscImaginaryPart(factor) != 0;
      if (!std::isfinite(centre + radius)) {
        figures.notFinite.add(global);
      } else if (centre == 0) {
        // A row of zeros only makes the matrix singular.
        if (row.offDiagonal != 0) figures.zeroDiagonal.add(global);
        figures.lower = std::min(figures.lower, 0.0);
      } else if (radius == 0 || (radius <= 1e-14 * centre && centre <= 2 && isPenalty(i, std::abs(row.diagonal)))) {
        decoupled_.push_back({i, row.diagonal});
        figures.penalty = figures.penalty || radius > 0;
        figures.greatestDecoupled = std::max(figures.greatestDecoupled, centre);
        figures.decoupledSign += signedCentre < 0 ? -1 : 1;
      } else {
        signedCentre < 0 ? figures.centreSigns[1].add(global) : figures.centreSigns[0].add(global);
        PetscRealPart(row.diagonal) < 0 ? figures.diagonalSigns[1].add(global) : figures.diagonalSigns[0].add(global);
        figures.lower = std::min(figures.lower, std::abs(signedCentre) - radius);
        figures.upper = std::max(figures.upper, centre + radius);
        figures.uppers += centre + radius;
        figures.leastCentre = std::min(figures.leastCentre, centre);
        figures.leastScale = std::min(figures.leastScale, scale);
        figures.greatestCentre = std::max(figures.greatestCentre, centre);
        figures.greatestScale = std::max(figures.greatestScale, scale);
        figures.rowSums += scale * std::abs(row.sum);
      }
    }
    return figures;
  }

  /// A field in large units dwarfs its couplings too, but not beside sqrt|a_ii a_jj|.
  bool isPenalty(PetscInt row, double diagonal) {
    if (!diagonals_) return true;
    double coupling = 0;
    entries_.forEach(row, [&](PetscInt column, PetscScalar value) {
      if (column != entries_.firstRow + row && value != 0.0)
        coupling += std::abs(value) / diagonal * diagonals_->emphasis(diagonal, column);
    });
    return coupling <= 1e-6;
  }

  const Entries &entries_;
  const Survey::Source source_;
  ColumnDiagonals *diagonals_;
  std::vector<Survey::DecoupledRow> &decoupled_;
};

PetscErrorCode combineRanks(MPI_Comm comm, Figures &all, bool &anyDecoupled, double &stored) {
  PetscCall(reduceEach(comm, MPI_MAX, all.upper, all.greatestCentre, all.greatestDecoupled, all.greatestScale,
                       anyDecoupled, all.penalty, all.complex));
  PetscCall(reduceEach(comm, MPI_MIN, all.lower, all.leastCentre, all.leastScale, all.notFinite.first,
                       all.zeroDiagonal.first, all.centreSigns[0].first, all.centreSigns[1].first,
                       all.diagonalSigns[0].first, all.diagonalSigns[1].first));
  return reduceEach(comm, MPI_SUM, all.rowSums, all.uppers, stored, all.decoupledSign, all.centreSigns[0].count,
                    all.centreSigns[1].count, all.diagonalSigns[0].count, all.diagonalSigns[1].count);
}

} // namespace

PetscErrorCode Survey::take(const Entries &entries, const Source &source, InverseDiagonal &inverse) {
  *this = {};
  Figures all;
  const auto pass = [&](const Source &from, ColumnDiagonals *diagonals) {
    all = Surveyor(entries, from, diagonals, decoupled).run(inverse);
    anyDecoupled = !decoupled.empty();
    storedEntries = entries.stored();
    return combineRanks(entries.comm, all, anyDecoupled, storedEntries);
  };
  PetscCall(pass(source, nullptr));
  if (all.penalty) {
    ColumnDiagonals diagonals(entries);
    PetscCall(diagonals.fetchGhosts());
    PetscCall(pass({source.origin, source.given, source.grid, false}, &diagonals));
  }

  freeRows = all.centreSigns[0].count + all.centreSigns[1].count;
  checksum = all.hash;
  taken = true;
  sign = (freeRows > 0 ? all.centreSigns[0].count - all.centreSigns[1].count : all.decoupledSign) < 0 ? -1 : 1;
  negativeDiagonal = all.diagonalSigns[1].count > all.diagonalSigns[0].count;
  real = !all.complex;
  anyFree = freeRows > 0;
  anyPenalty = all.penalty;
  oddSignRow = rarer(all.diagonalSigns);
  lowerBound = all.lower;
  upperBound = all.upper;
  meanUpperBound = all.uppers / std::max(1.0, freeRows);
  smallestCentre = all.leastCentre;
  largestCentre = all.greatestCentre;
  largestDecoupled = all.greatestDecoupled;
  smallestScale = all.leastScale;
  largestScale = all.greatestScale;
  meanRowSum = all.rowSums / std::max(1.0, freeRows);
  if (!anyFree) lowerBound = meanUpperBound = upperBound = largestDecoupled > 0 ? largestDecoupled : 1;
  if (all.notFinite.row() >= 0)
    defect = {Defect::notFinite, all.notFinite.row()};
  else if (all.zeroDiagonal.row() >= 0)
    defect = {Defect::zeroDiagonal, all.zeroDiagonal.row()};
  else if (rarer(all.centreSigns) >= 0)
    defect = {Defect::oppositeSign, rarer(all.centreSigns)};
  return PETSC_SUCCESS;
}

} // namespace cjm
