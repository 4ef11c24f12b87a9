#include "levels/coarse_rows.hpp"

#include "levels/merging.hpp"
#include "levels/rows.hpp"
#include "support/collective.hpp"
#include "support/gather.hpp"

namespace cjm {
namespace {

constexpr double mostSoftening = 8;

/// What a coupling depends on at either end.
struct End {
  double size = 0;
  double resistance = 0; ///< the time of levelling out, over the mass
};

/// All the links from one aggregate to another.
struct Joint {
  double conductance;
  std::int32_t count;
  std::int32_t column; ///< of one of the links, among the own columns or the ghosts
};

/// Galerkin's sums over a rank's own columns, for the matrix with a positive diagonal. An aggregate that repeats another
/// shares that one's.
struct Sums {
  struct Summed {
    std::size_t firstJoint, endOfJoints;
    double rowSum; ///< without the columns of decoupled rows, whose values are fixed
    double mass;
    double size;
    /// 0 where the row sums are spread over an aggregate as its mass is, and near 1 where a face or a point has them all.
    double concentration;
  };
  struct Source {
    std::int32_t summed;
    std::int32_t shift; ///< of the joints' columns
  };

  [[nodiscard]] const Summed &of(std::int32_t number) const { return summed[sources[number].summed]; }

  LargeVector<Joint> joints;
  LargeVector<Summed> summed;
  LargeVector<Source> sources; ///< for each aggregate
  std::size_t allJoints = 0;   ///< the repeated ones too
};

/// Kept from one aggregate to the next.
struct Scratch {
  struct Link {
    double value;
    std::int32_t to;
    std::int32_t column;
  };
  std::vector<Link> leaving;
  std::vector<std::ptrdiff_t> places; ///< of the joint to each aggregate, if that lies among the latest's
};

void sumAggregate(const Csr own, const Csr ghost, double sign, const Aggregation &aggregation, std::int32_t number,
                  Scratch &scratch, Sums &sums) {
  const std::int32_t *const of = aggregation.of.data();
  const std::int32_t *const rows = aggregation.rows.data();
  const auto last = static_cast<std::int32_t>(aggregation.rows.size()) - 1;
  constexpr std::int32_t lead = 24;
  std::size_t leaving = 0;
  double mass = 0;
  double rowSum = 0;
  double ground = 0;
  double groundSquares = 0;
  for (std::int32_t i = aggregation.starts[number]; i < aggregation.starts[number + 1]; ++i) {
    const std::int32_t row = rows[i];
    __builtin_prefetch(own.starts + rows[std::min(i + 2 * lead, last)]);
    prefetchRow(own, rows[std::min(i + lead, last)]);
    const PetscInt begin = own.starts[row];
    const PetscInt end = own.starts[row + 1];
    if (scratch.leaving.size() <= leaving + (end - begin)) scratch.leaving.resize(2 * (leaving + (end - begin)) + 1);
    Scratch::Link *const links = scratch.leaving.data();
    PetscInt diagonal = begin;
    double sum = 0;
    for (PetscInt k = begin; k < end; ++k) {
      const auto column = static_cast<std::int32_t>(own.columns[k]);
      const std::int32_t to = of[column];
      const double value = PetscRealPart(own.values[k]);
      if (to < 0) continue;
      sum += value;
      diagonal = pick(column == row, k, diagonal);
      links[leaving] = {value, to, column};
      leaving += static_cast<int>(to != number);
    }
    const double size = end > begin ? sign * PetscRealPart(own.values[diagonal]) : 0;
    mass += size;
    rowSum += sign * sum;
    for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k) sum += PetscRealPart(ghost.values[k]);
    if (sign * sum <= negligibleRowSum * size || size == 0) continue;
    ground += sign * sum;
    groundSquares += sum * (sum / size);
  }
  const double concentration = groundSquares > 0 ? std::max(0.0, 1 - ground / mass * (ground / groundSquares)) : 0;
  const auto start = static_cast<std::ptrdiff_t>(sums.joints.size());
  for (std::size_t k = 0; k < leaving; ++k) {
    const auto [value, to, column] = scratch.leaving[k];
    if (scratch.places[to] < start) {
      scratch.places[to] = static_cast<std::ptrdiff_t>(sums.joints.size());
      sums.joints.push_back({0, 0, column});
    }
    Joint &joint = sums.joints[scratch.places[to]];
    joint.conductance -= sign * value;
    joint.count += static_cast<int>(sign * value < 0);
  }
  const double size = aggregation.starts[number + 1] - aggregation.starts[number];
  sums.sources.push_back({static_cast<std::int32_t>(sums.summed.size()), 0});
  sums.summed.push_back({static_cast<std::size_t>(start), sums.joints.size(), rowSum, mass, size, concentration});
}

Sums sumOwnColumns(const Entries &entries, double sign, const Aggregation &aggregation) {
  constexpr std::size_t usualMostJoints = 32;
  std::size_t distinct = aggregation.count;
  for (const Aggregation::Repeat &repeat : aggregation.repeats) distinct -= repeat.count;
  Sums sums;
  sums.sources.reserve(aggregation.count);
  sums.summed.reserve(distinct);
  sums.joints.reserve(std::min<std::size_t>(entries.own.begin(entries.rows), usualMostJoints * distinct));
  Scratch scratch;
  scratch.places.assign(aggregation.count, -1);
  auto repeat = aggregation.repeats.begin();
  for (std::int32_t number = 0; number < aggregation.count; ++number) {
    while (repeat != aggregation.repeats.end() && number >= repeat->first + repeat->count) ++repeat;
    if (repeat != aggregation.repeats.end() && number >= repeat->first) {
      const Sums::Source original = sums.sources[repeat->original + number - repeat->first];
      sums.sources.push_back({original.summed, static_cast<std::int32_t>(original.shift + repeat->shift)});
    } else {
      sumAggregate(entries.own, entries.ghost, sign, aggregation, number, scratch, sums);
    }
    sums.allJoints += sums.of(number).endOfJoints - sums.of(number).firstJoint;
  }
  return sums;
}

End endOf(const Aggregation &aggregation, const Sums &sums, std::int32_t number) {
  const Sums::Summed &summed = sums.of(number);
  return {summed.size, summed.mass > 0 ? aggregation.time[number] / summed.mass : 0};
}

/// The aggregates of the ghost columns, and the joints to them.
class Border {
public:
  struct Crossing {
    std::int32_t from;
    PetscInt to;
    Joint joint;
  };

  /// Collective.
  PetscErrorCode find(const Entries &entries, double sign, const Aggregation &aggregation, PetscInt first,
                      const Sums &sums) {
    if (ranksOf(entries.comm) == 1) return PETSC_SUCCESS;
    Gather gather;
    PetscCall(
        gather.create(entries.comm, entries.rows, {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
    const Buffer exported(entries.rows * sizeof(double));
    const auto fetch = [&](std::vector<double> &ghosts, auto valueOf) {
      for (const PetscInt row : gather.exported())
        exported.as<double>()[row] = aggregation.of[row] < 0 ? -1 : valueOf(aggregation.of[row]);
      ghosts.resize(entries.ghostCount);
      return gather.operator()<1>(exported.as<double>(), ghosts.data());
    };
    std::vector<double> numbers;
    PetscCall(fetch(numbers, [&](std::int32_t number) { return static_cast<double>(first + number); }));
    PetscCall(fetch(sizes_, [&](std::int32_t number) { return sums.of(number).size; }));
    PetscCall(fetch(resistances_, [&](std::int32_t number) { return endOf(aggregation, sums, number).resistance; }));

    const Csr ghost = entries.ghost;
    std::vector<Crossing> links;
    for (PetscInt row = 0; row < entries.rows; ++row)
      for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k) {
        const auto column = static_cast<std::int32_t>(ghost.columns[k]);
        const double value = sign * PetscRealPart(ghost.values[k]);
        if (aggregation.of[row] < 0 || numbers[column] < 0) continue;
        links.push_back(
            {aggregation.of[row], static_cast<PetscInt>(numbers[column]), {-value, value < 0 ? 1 : 0, column}});
      }
    const auto key = [](const Crossing &link) { return std::pair{link.from, link.to}; };
    std::stable_sort(links.begin(), links.end(), [&](const Crossing &a, const Crossing &b) { return key(a) < key(b); });
    for (const Crossing &link : links) {
      if (crossings.empty() || key(crossings.back()) != key(link))
        crossings.push_back({link.from, link.to, {0, 0, link.joint.column}});
      crossings.back().joint.conductance += link.joint.conductance;
      crossings.back().joint.count += link.joint.count;
    }
    return PETSC_SUCCESS;
  }

  [[nodiscard]] End end(const Joint &joint) const { return {sizes_[joint.column], resistances_[joint.column]}; }

  std::vector<Crossing> crossings; ///< in order

private:
  std::vector<double> sizes_;
  std::vector<double> resistances_;
};

/// Galerkin's coupling is too stiff by the distance between the two centres, unless the joint itself is the main
/// resistance, as a narrow door or a poor conductor is.
double couplingOf(const Joint &joint, End a, End b, Aggregation::Corners corners) {
  const double size = (a.size + b.size) / 2;
  const double links = std::max(joint.count, 1);
  double length = size / links;
  double conductance = joint.conductance;
  if (corners.axes > 0) {
    // A joint at a corner is one part of a face, and shares the face's resistance.
    length = corners.axes == 1 ? size : corners.axes == 2 ? std::sqrt(size) : std::cbrt(size);
    conductance *= std::max(1.0, corners.side * size / length / links);
  }
  const double inSeries = 1 + 5 * conductance * (a.resistance + b.resistance);
  return joint.conductance / std::clamp(std::min(length, inSeries), 1.0, mostSoftening);
}

} // namespace

PetscErrorCode coarsen(const System &system, const Aggregation &aggregation, CoarseRows &rows) {
  const double sign = system.survey().negativeDiagonal ? -1 : 1;
  const PetscInt count = aggregation.count;
  Entries entries;
  PetscInt first = 0;
  Border border;
  PetscCall(system.owner().read(entries));
  PetscCallMPI(MPI_Scan(&count, &first, 1, MPIU_INT, MPI_SUM, entries.comm));
  first -= count;
  Sums sums = sumOwnColumns(entries, sign, aggregation);
  PetscCall(border.find(entries, sign, aggregation, first, sums));

  rows = {};
  rows.starts.reserve(count + 1);
  rows.starts.push_back(0);
  rows.columns.reserve(sums.allJoints + border.crossings.size() + count);
  rows.values.reserve(rows.columns.capacity());
  rows.masses.resize(count);
  rows.sealed.resize(count);
  const double typicalMass =
      system.centreScale() / std::sqrt(system.survey().smallestScale) / std::sqrt(system.survey().largestScale);
  std::vector<std::pair<PetscInt, double>> row;
  auto crossing = border.crossings.begin();
  for (std::int32_t number = 0; number < count; ++number) {
    const End here = endOf(aggregation, sums, number);
    const Sums::Summed &summed = sums.of(number);
    const double mass = rows.masses[number] = summed.mass;
    const auto firstCrossing = crossing;
    double rowSum = summed.rowSum;
    for (; crossing != border.crossings.end() && crossing->from == number; ++crossing)
      rowSum -= crossing->joint.conductance;
    double diagonal = rowSum > negligibleRowSum * mass ? rowSum : 0;
    // Ground that touches one face or point is reached only through the aggregate's own resistance.
    diagonal /= std::min(mostSoftening, 1 + 2 * summed.concentration * diagonal * here.resistance);
    const auto couple = [&](PetscInt to, const Joint &joint, End there) {
      if (!(joint.conductance > 0)) return;
      row.emplace_back(to, -couplingOf(joint, here, there, aggregation.corners));
      diagonal -= row.back().second;
    };
    row.clear();
    for (std::size_t k = summed.firstJoint; k < summed.endOfJoints; ++k) {
      const std::int32_t to = aggregation.of[sums.joints[k].column + sums.sources[number].shift];
      couple(first + to, sums.joints[k], endOf(aggregation, sums, to));
    }
    for (auto across = firstCrossing; across != crossing; ++across)
      couple(across->to, across->joint, border.end(across->joint));
    rows.coupledRows += row.empty() ? 0 : 1;
    rows.sealed[number] = diagonal == 0 && mass > 0 ? 1 : 0;
    row.emplace_back(first + number, diagonal > 0 ? diagonal : mass > 0 ? mass : typicalMass);
    std::sort(row.begin(), row.end(), [](const auto &a, const auto &b) { return a.first < b.first; });
    for (const auto &[column, value] : row) {
      rows.columns.push_back(column);
      rows.values.emplace_back(sign * value);
    }
    rows.starts.push_back(static_cast<PetscInt>(rows.columns.size()));
  }
  rows.globalRows = count;
  auto crossings = static_cast<double>(border.crossings.size());
  auto joints = static_cast<double>(sums.allJoints);
  PetscCall(reduceEach(entries.comm, MPI_SUM, rows.globalRows, rows.coupledRows, crossings, joints));
  rows.crossingShare = crossings / std::max(1.0, crossings + joints);
  return PETSC_SUCCESS;
}

} // namespace cjm
