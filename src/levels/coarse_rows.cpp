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

/// Galerkin's sums over a rank's own columns, for the matrix with a positive diagonal.
struct Sums {
  std::vector<std::size_t> starts{0};
  LargeVector<Joint> joints;
  std::vector<double> rowSums; ///< without the columns of decoupled rows, whose values are fixed
  std::vector<double> masses;
  std::vector<double> sizes;
  /// 0 where the row sums are spread over an aggregate as its mass is, and near 1 where a face or a point has them all.
  std::vector<double> concentrations;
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
  sums.concentrations.push_back(groundSquares > 0 ? std::max(0.0, 1 - ground / mass * (ground / groundSquares)) : 0);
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
  sums.starts.push_back(sums.joints.size());
  sums.rowSums.push_back(rowSum);
  sums.masses.push_back(mass);
  sums.sizes.push_back(aggregation.starts[number + 1] - aggregation.starts[number]);
}

void repeatSums(const Aggregation::Repeat &repeat, Sums &sums) {
  for (std::int32_t original = repeat.original; original < repeat.original + repeat.count; ++original) {
    for (std::size_t k = sums.starts[original]; k < sums.starts[original + 1]; ++k) {
      const Joint joint = sums.joints[k];
      sums.joints.push_back({joint.conductance, joint.count, static_cast<std::int32_t>(joint.column + repeat.shift)});
    }
    sums.starts.push_back(sums.joints.size());
    for (std::vector<double> *values : {&sums.rowSums, &sums.masses, &sums.sizes, &sums.concentrations})
      values->push_back((*values)[original]);
  }
}

Sums sumOwnColumns(const Entries &entries, double sign, const Aggregation &aggregation) {
  Sums sums;
  sums.starts.reserve(aggregation.count + 1);
  for (std::vector<double> *values : {&sums.rowSums, &sums.masses, &sums.sizes, &sums.concentrations})
    values->reserve(aggregation.count);
  sums.joints.reserve(std::min<std::size_t>(entries.own.begin(entries.rows), std::size_t{32} * aggregation.count));
  Scratch scratch;
  scratch.places.assign(aggregation.count, -1);
  auto repeat = aggregation.repeats.begin();
  while (static_cast<std::int32_t>(sums.masses.size()) < aggregation.count) {
    const auto number = static_cast<std::int32_t>(sums.masses.size());
    if (repeat != aggregation.repeats.end() && repeat->first == number)
      repeatSums(*repeat++, sums);
    else
      sumAggregate(entries.own, entries.ghost, sign, aggregation, number, scratch, sums);
  }
  return sums;
}

End endOf(const Aggregation &aggregation, const Sums &sums, std::int32_t number) {
  return {sums.sizes[number], sums.masses[number] > 0 ? aggregation.time[number] / sums.masses[number] : 0};
}

/// The aggregates of the ghost columns, and the joints to them.
class Border {
public:
  struct Crossing {
    std::int32_t from;
    PetscInt to;
    Joint joint;
  };

  /// Adds the ghosts' share to the row sums. Collective.
  PetscErrorCode find(const Entries &entries, double sign, const Aggregation &aggregation, PetscInt first, Sums &sums) {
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
    PetscCall(fetch(sizes_, [&](std::int32_t number) { return sums.sizes[number]; }));
    PetscCall(fetch(resistances_, [&](std::int32_t number) { return endOf(aggregation, sums, number).resistance; }));

    const Csr ghost = entries.ghost;
    std::vector<Crossing> links;
    for (PetscInt row = 0; row < entries.rows; ++row)
      for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k) {
        const auto column = static_cast<std::int32_t>(ghost.columns[k]);
        const double value = sign * PetscRealPart(ghost.values[k]);
        if (aggregation.of[row] < 0 || numbers[column] < 0) continue;
        sums.rowSums[aggregation.of[row]] += value;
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
  rows.columns.reserve(sums.joints.size() + border.crossings.size() + count);
  rows.values.reserve(rows.columns.capacity());
  rows.sealed.resize(count);
  const double typicalMass =
      system.centreScale() / std::sqrt(system.survey().smallestScale) / std::sqrt(system.survey().largestScale);
  std::vector<std::pair<PetscInt, double>> row;
  auto crossing = border.crossings.begin();
  for (std::int32_t number = 0; number < count; ++number) {
    const End here = endOf(aggregation, sums, number);
    const double mass = sums.masses[number];
    double diagonal = sums.rowSums[number] > negligibleRowSum * mass ? sums.rowSums[number] : 0;
    // Ground that touches one face or point is reached only through the aggregate's own resistance.
    diagonal /= std::min(mostSoftening, 1 + 2 * sums.concentrations[number] * diagonal * here.resistance);
    const auto couple = [&](PetscInt to, const Joint &joint, End there) {
      if (!(joint.conductance > 0)) return;
      row.emplace_back(to, -couplingOf(joint, here, there, aggregation.corners));
      diagonal -= row.back().second;
    };
    row.clear();
    for (std::size_t k = sums.starts[number]; k < sums.starts[number + 1]; ++k) {
      const std::int32_t to = aggregation.of[sums.joints[k].column];
      couple(first + to, sums.joints[k], endOf(aggregation, sums, to));
    }
    for (; crossing != border.crossings.end() && crossing->from == number; ++crossing)
      couple(crossing->to, crossing->joint, border.end(crossing->joint));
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
  rows.masses = std::move(sums.masses);
  rows.globalRows = count;
  auto crossings = static_cast<double>(border.crossings.size());
  auto joints = static_cast<double>(sums.joints.size());
  PetscCall(reduceEach(entries.comm, MPI_SUM, rows.globalRows, rows.coupledRows, crossings, joints));
  rows.crossingShare = crossings / std::max(1.0, crossings + joints);
  return PETSC_SUCCESS;
}

} // namespace cjm
