#include "levels/aggregation.hpp"

#include <numeric>

#include "levels/boxes.hpp"
#include "levels/merging.hpp"
#include "levels/rows.hpp"

namespace cjm {
namespace {

/// Some rows as a network for the Merger. While it lives, their entries in `of` hold their numbers in it.
class RowNetwork {
public:
  RowNetwork(const Csr &own, double sign, const std::int32_t *rows, std::int32_t count, std::int32_t *of,
             LargeVector<double> &inverseMasses)
      : own_(own), sign_(sign), rows_(rows), count_(count), of_(of) {
    inverseMasses.resize(count);
    inverseMasses_ = inverseMasses.data();
    for (std::int32_t node = 0; node < count; ++node) {
      const std::int32_t row = rows[node];
      const double mass = entryAt(own, row, row);
      inverseMasses[node] = mass != 0 ? sign / mass : 0;
      links_ += own.starts[row + 1] - own.starts[row];
      of[row] = coded(node);
    }
  }

  [[nodiscard]] std::int32_t nodes() const { return count_; }
  [[nodiscard]] std::size_t links() const { return links_; }
  [[nodiscard]] double inverseMass(std::int32_t node) const { return inverseMasses_[node]; }
  void prefetch(std::int32_t node) const { prefetchRow(own_, rows_[node]); }
  template <typename Visit>
  void forEachLink(std::int32_t node, Visit visit) const {
    for (PetscInt k = own_.starts[rows_[node]], end = own_.starts[rows_[node] + 1]; k < end; ++k)
      visit(coded(of_[own_.columns[k]]), -sign_ * PetscRealPart(own_.values[k]));
  }

private:
  /// Its own inverse. It takes the numbers of nodes below -1, and all else that `of` holds below 0.
  static std::int32_t coded(std::int32_t value) { return -2 - value; }

  const Csr own_;
  const double sign_;
  const std::int32_t *const rows_;
  const std::int32_t count_;
  const std::int32_t *const of_;
  const double *inverseMasses_;
  std::size_t links_ = 0;
};

/// How far from the diagonal all but a tenth of a sample of the rows reach.
double usualBandwidth(const Entries &entries) {
  std::vector<PetscInt> reaches{0};
  for (const PetscInt row : sampleOfRows(entries.rows, 128))
    if (entries.own.length(row) > 0) reaches.push_back(entries.own.columns[entries.own.end(row) - 1] - row);
  std::sort(reaches.begin(), reaches.end());
  return static_cast<double>(reaches[reaches.size() * 9 / 10]);
}

/// Appends aggregates to an Aggregation whose `of` starts as 0, and -1 for the decoupled rows.
class Aggregator {
public:
  Aggregator(const Entries &entries, double sign, Aggregation &result)
      : entries_(entries), sign_(sign), result_(result) {}

  /// Where the numbering keeps neighbours near, the rows merge in slabs, whose networks fit in a cache.
  void mergeAllRows() {
    constexpr double leastSlab = 50000;
    constexpr double bandsInSlab = 12;
    const double slabs = std::floor(entries_.rows / std::max(leastSlab, bandsInSlab * usualBandwidth(entries_)));
    const auto length = static_cast<PetscInt>(entries_.rows / std::max(1.0, slabs)) + 1;
    for (std::int32_t row = 0; row < entries_.rows; ++row) {
      if (result_.of[row] == 0) result_.rows.push_back(row);
      if ((row + 1) % length == 0 || row + 1 == entries_.rows) mergeListedRows();
    }
  }

  /// A box without a free row has one only with `keepsEmpty`.
  void tile(Boxes &boxes, bool keepsEmpty) {
    // A weakest link that is somewhat too weak does no harm, since the others are stronger.
    constexpr double longestInWholeBox = 2 * longestRelaxation;
    std::vector<std::int32_t> firsts;
    for (int bundle = 0; bundle < boxes.bundles(); ++bundle) {
      firsts.push_back(result_.count);
      if (const Boxes::Twin twin = boxes.twinOf(bundle); twin.bundle >= 0) {
        repeat(boxes, bundle, twin, firsts[twin.bundle], firsts[twin.bundle + 1]);
        continue;
      }
      const std::vector<float> &times = boxes.timesOf(bundle, result_.of.data());
      lines_.clear();
      boxes.forEachLine(bundle, [&](PetscInt first, Range owned) { lines_.emplace_back(first, owned); });
      for (int box = 0; box < boxes.inBundle(); ++box) {
        const bool any = listRows(boxes.extent(0, box));
        if (times[box] > longestInWholeBox)
          mergeListedRows();
        else if (any || keepsEmpty)
          close(times[box]);
      }
    }
  }

private:
  /// Lists a box's free rows, as those of the next aggregate.
  bool listRows(Range points) {
    LargeVector<std::int32_t> &rows = result_.rows;
    for (const auto &[first, owned] : lines_)
      for (int x = std::max(points.begin, owned.begin); x < std::min(points.end, owned.end); ++x) {
        const auto row = static_cast<std::int32_t>(first + x);
        if (result_.of[row] < 0) continue;
        result_.of[row] = result_.count;
        rows.push_back(row);
      }
    return static_cast<std::int32_t>(rows.size()) > result_.starts.back();
  }

  void close(float time) {
    result_.time.push_back(time);
    result_.starts.push_back(static_cast<std::int32_t>(result_.rows.size()));
    ++result_.count;
  }

  /// Splits the rows that are listed after the last aggregate's.
  void mergeListedRows() {
    const std::int32_t start = result_.starts.back();
    listed_.assign(result_.rows.begin() + start, result_.rows.end());
    const auto count = static_cast<std::int32_t>(listed_.size());
    merger_.merge(RowNetwork(entries_.own, sign_, listed_.data(), count, result_.of.data(), inverseMasses_));
    const std::int32_t first = result_.count;
    result_.count += merger_.count();
    result_.merged += count;
    result_.starts.resize(result_.count + 1);
    // Each group's count, then its start, and at last its end.
    std::int32_t *const ends = result_.starts.data() + first + 1;
    for (std::int32_t node = 0; node < count; ++node) ++ends[merger_.groupOf(node)];
    std::exclusive_scan(ends, ends + merger_.count(), ends, start);
    for (std::int32_t node = 0; node < count; ++node) {
      result_.rows[ends[merger_.groupOf(node)]++] = listed_[node];
      result_.of[listed_[node]] = first + merger_.groupOf(node);
    }
    for (std::int32_t group = 0; group < merger_.count(); ++group) result_.time.push_back(merger_.time(group));
  }

  /// Gives a bundle the like of the aggregates from `first` to `end`, which are its twin's.
  void repeat(const Boxes &boxes, int bundle, Boxes::Twin twin, std::int32_t first, std::int32_t end) {
    std::int32_t *const of = result_.of.data();
    const std::int32_t later = result_.count - first;
    if (twin.neighbours) result_.repeats.push_back({result_.count, end - first, first, twin.shift});
    lines_.clear();
    boxes.forEachLine(bundle, [&](PetscInt row, Range owned) {
      std::transform(of + row + owned.begin - twin.shift, of + row + owned.end - twin.shift, of + row + owned.begin,
                     [later](std::int32_t original) { return original < 0 ? original : original + later; });
      lines_.emplace_back(row, owned);
    });
    listed_.clear();
    for (const auto &[row, owned] : lines_)
      for (int x = owned.begin; x < owned.end && !twin.neighbours; ++x)
        if (of[row + x] >= 0) listed_.push_back(static_cast<std::int32_t>(row + x));
    std::stable_sort(listed_.begin(), listed_.end(), [&](std::int32_t a, std::int32_t b) { return of[a] < of[b]; });
    auto row = listed_.begin();
    for (std::int32_t original = first; original < end; ++original) {
      for (; row != listed_.end() && of[*row] == result_.count; ++row) result_.rows.push_back(*row);
      close(result_.time[original]);
    }
  }

  const Entries &entries_;
  const double sign_;
  Aggregation &result_;
  Merger merger_;
  LargeVector<std::int32_t> listed_;
  LargeVector<double> inverseMasses_;
  std::vector<std::pair<PetscInt, Range>> lines_; ///< of the bundle in hand
};

Aggregation::Corners cornersOf(const GridMatrix &form, Triple widths) {
  const auto isCorner = [](Triple offset) { return std::count(offset.begin(), offset.end(), 0) < 2; };
  if (std::none_of(form.offsets.begin(), form.offsets.end(), isCorner)) return {};
  const auto widest = std::max_element(widths.begin(), widths.end()) - widths.begin();
  const auto side = std::count_if(form.offsets.begin(), form.offsets.end(), [&](Triple o) { return o[widest] > 0; });
  return {3 - static_cast<int>(std::count(widths.begin(), widths.end(), 1)), static_cast<int>(side)};
}

} // namespace

PetscErrorCode aggregate(const System &system, const GridMatrix *grid, Aggregation &result) {
  const Survey &survey = system.survey();
  Entries entries;
  PetscCall(system.owner().read(entries));
  result = {};
  result.of.resize(entries.rows);
  result.rows.reserve(entries.rows);
  for (const Survey::DecoupledRow &decoupled : survey.decoupled) result.of[decoupled.row] = -1;
  Aggregator aggregator(entries, survey.negativeDiagonal ? -1 : 1, result);
  if (!grid) {
    aggregator.mergeAllRows();
    return PETSC_SUCCESS;
  }
  std::array<double, 3> shares{};
  PetscCall(sampleShares(*grid, entries, shares));
  Boxes boxes(*grid, entries, shares);
  // Lines that are merely alike may differ in the small row sums that decide the lowest modes.
  if (grid->constant && grid->drift <= 1e-14 && !survey.anyPenalty) boxes.findTwins();
  // Fixed faces leave a few boxes empty, which keep the next level a grid. Land leaves too many.
  const bool keepsEmpty = 4 * static_cast<PetscInt>(survey.decoupled.size()) < entries.rows;
  aggregator.tile(boxes, keepsEmpty);
  result.corners = cornersOf(*grid, boxes.widths());
  return PETSC_SUCCESS;
}

} // namespace cjm
