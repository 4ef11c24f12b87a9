#include "levels/boxes.hpp"

#include "levels/merging.hpp"
#include "levels/rows.hpp"
#include "support/collective.hpp"

namespace cjm {

PetscErrorCode sampleShares(const GridMatrix &form, const Entries &entries, std::array<double, 3> &shares) {
  const std::size_t diagonal = form.offsets.size();
  std::vector<double> values(diagonal + 2);
  shares = {};
  for (const PetscInt row : sampleOfRows(entries.rows, 512)) {
    form.readRows(entries, row, 1, values.data(), 1);
    for (std::size_t k = 0; k < diagonal && values[diagonal] != 0; ++k)
      for (int axis = 0; axis < 3; ++axis)
        shares[axis] -= values[k] / values[diagonal] * form.offsets[k][axis] * form.offsets[k][axis] * entries.rows;
  }
  PetscCall(reduce(form.comm, MPI_SUM, shares));
  for (double &share : shares) share = std::max(share, 0.0);
  const double sum = shares[0] + shares[1] + shares[2];
  for (double &share : shares) share = sum > 0 ? share / sum : 0;
  return PETSC_SUCCESS;
}

Boxes::Boxes(const GridMatrix &form, const Entries &entries, std::array<double, 3> shares)
    : form_(form), entries_(entries) {
  for (int axis = 0; axis < 3; ++axis) {
    // A box of width w levels out along an axis in w^2 / (4 share) sweeps.
    int &width = widths_[axis] = 1;
    while (width * width <= longestRelaxation * shares[axis]) width *= 2;
    size_[axis] = form.grid.rows > 0 ? form.grid.box[axis].size() : 0;
    counts_[axis] = (size_[axis] + width - 1) / width;
  }
  values_.resize((form.offsets.size() + 2) * size_[0]);
  sums_.resize(size_[0]);
  times_.resize(counts_[0]);
}

/// A row's link to the next point along an axis is all that it has on that side, and likewise to the point before.
void Boxes::weighLine(int y, int z, Range owned, const std::int32_t *aggregates) {
  const PetscInt first = rowOf(y, z);
  const std::ptrdiff_t stride = size_[0];
  const std::size_t offsets = form_.offsets.size();
  form_.readRows(entries_, first + owned.begin, owned.size(), values_.data() + owned.begin, stride);
  const double *const diagonal = values_.data() + offsets * stride;
  double *const inverse = values_.data() + (offsets + 1) * stride;
  for (int x = owned.begin; x < owned.end; ++x) inverse[x] = -8 / (diagonal[x] + (diagonal[x] == 0 ? 1 : 0));
  const std::array<PetscInt, 3> steps{1, size_[0], PetscInt{size_[0]} * size_[1]};
  const Triple point{0, y, z};
  for (int axis = 0; axis < 3; ++axis)
    for (const int side : {-1, 1}) {
      const int width = widths_[axis];
      const auto staysInBox = [&](int i) {
        return (i & (width - 1)) != (side < 0 ? 0 : width - 1) && i + side < size_[axis];
      };
      if (width == 1 || (axis > 0 && !staysInBox(point[axis]))) continue;
      const double narrowness = 1.0 / (width * width);
      std::fill(sums_.begin(), sums_.end(), 0.0);
      for (std::size_t k = 0; k < offsets; ++k) {
        if (form_.offsets[k][axis] != side) continue;
        const double *const entry = values_.data() + k * stride;
        for (int x = owned.begin; x < owned.end; ++x) sums_[x] += entry[x];
      }
      for (int x = owned.begin; x < owned.end; ++x) {
        const double rate = sums_[x] * inverse[x] * narrowness;
        if (rate >= weakest_[x] || (axis == 0 && !staysInBox(x)) || aggregates[first + x] < 0) continue;
        // A fixed value is no wall, even where its column was cleared.
        const PetscInt neighbour = first + x + side * steps[axis];
        const bool isOurs = neighbour >= 0 && neighbour < entries_.rows;
        double rowSum = 0;
        for (std::size_t k = 0; isOurs && aggregates[neighbour] < 0 && k <= offsets; ++k)
          rowSum -= values_[k * stride + x];
        weakest_[x] = std::min(weakest_[x], std::max(rate, rowSum * inverse[x] * narrowness));
      }
    }
}

const std::vector<float> &Boxes::timesOf(int bundle, const std::int32_t *aggregates) {
  weakest_.assign(size_[0], 1);
  forEachLine(bundle, [&](PetscInt first, Range owned) {
    const PetscInt line = (first + form_.grid.skipped) / size_[0];
    if (owned.size() > 0)
      weighLine(static_cast<int>(line % size_[1]), static_cast<int>(line / size_[1]), owned, aggregates);
  });
  for (int box = 0; box < counts_[0]; ++box) {
    const Range points = extent(0, box);
    const double rate = *std::min_element(weakest_.begin() + points.begin, weakest_.begin() + points.end);
    times_[box] = static_cast<float>(1 / std::max(rate, 1e-9));
  }
  return times_;
}

bool Boxes::haveEqualLines(int bundle, int other) const {
  const std::array<Range, 2> lines{extent(1, bundle % counts_[1]), extent(1, other % counts_[1])};
  const std::array<Range, 2> planes{extent(2, bundle / counts_[1]), extent(2, other / counts_[1])};
  if (lines[0].size() != lines[1].size() || planes[0].size() != planes[1].size()) return false;
  // The later one may end, and the earlier start, with another rank's rows.
  if (rowOf(lines[0].end, planes[0].end - 1) > form_.grid.rows || rowOf(lines[1].begin, planes[1].begin) < 0)
    return false;
  for (int z = 0; z < planes[0].size(); ++z) {
    const auto start = [&](int which) {
      return form_.lines.index().begin() + std::ptrdiff_t{planes[which].begin + z} * size_[1] + lines[which].begin;
    };
    if (!std::equal(start(0), start(0) + lines[0].size(), start(1))) return false;
  }
  return true;
}

void Boxes::findTwins() {
  for (int bundle = 0; bundle < bundles(); ++bundle) {
    kinds_.push_back(bundle);
    for (const int other : {bundle - counts_[1], bundle - 1})
      if (other >= 0 && haveEqualLines(bundle, other)) kinds_.back() = kinds_[other];
  }
}

/// As the bundle before it along an axis.
bool Boxes::haveEqualNeighbours(int bundle, int axis) const {
  const Triple at{0, bundle % counts_[1], bundle / counts_[1]};
  Triple margin{};
  // The last box along an axis may be narrower than the stencil's reach.
  for (const int a : {1, 2}) margin[a] = (form_.reach[a] + widths_[a] - 1) / widths_[a] + (form_.reach[a] > 1 ? 1 : 0);
  if (at[axis] <= margin[axis] || at[axis] + margin[axis] >= counts_[axis]) return false;
  const auto kindAt = [&](int y, int z) {
    const auto round = [](int i, int count) { return (i % count + count) % count; };
    return kinds_[round(z, counts_[2]) * counts_[1] + round(y, counts_[1])];
  };
  for (int z = at[2] - margin[2]; z <= at[2] + margin[2]; ++z)
    for (int y = at[1] - margin[1]; y <= at[1] + margin[1]; ++y)
      if (kindAt(y, z) != (axis == 1 ? kindAt(y - 1, z) : kindAt(y, z - 1))) return false;
  return true;
}

Boxes::Twin Boxes::twinOf(int bundle) const {
  Twin twin;
  for (const int axis : {1, 2}) {
    const int back = axis == 1 ? 1 : counts_[1];
    const bool first = axis == 1 ? bundle % counts_[1] == 0 : bundle < back;
    if (kinds_.empty() || twin.neighbours || first || kinds_[bundle - back] != kinds_[bundle]) continue;
    twin = {bundle - back, PetscInt{widths_[axis]} * size_[0] * (axis == 1 ? 1 : size_[1]),
            haveEqualNeighbours(bundle, axis)};
  }
  return twin;
}

} // namespace cjm
