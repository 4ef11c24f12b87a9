#include "sweepers/colouring.hpp"

#include <numeric>

#include "support/collective.hpp"
#include "support/gather.hpp"

namespace cjm {
namespace {

/// Twice a region's number, plus one for the colour that the region's first row does not have.
using Label = std::uint32_t;
constexpr Label unlabelled = std::numeric_limits<Label>::max();

/// Regions that merge. Each merged region takes the least of their numbers.
class Regions {
public:
  explicit Regions(std::size_t count = 0) {
    while (parents_.size() < count) add();
  }

  Label add() { return parents_.emplace_back(static_cast<Label>(2 * parents_.size())); }
  [[nodiscard]] std::size_t count() const { return parents_.size(); }

  Label resolve(Label label) {
    while (parents_[label / 2] / 2 != label / 2) {
      Label &parent = parents_[label / 2];
      parent = parents_[parent / 2] ^ (parent & 1);
      label = parent ^ (label & 1);
    }
    return label;
  }

  /// Declares two labels to be the same colour; false if they are known to differ.
  bool equate(Label a, Label b) {
    a = resolve(a);
    b = resolve(b);
    if (a / 2 == b / 2) return a == b;
    parents_[std::max(a, b) / 2] = std::min(a, b) ^ (std::max(a, b) & 1);
    return true;
  }

private:
  std::vector<Label> parents_;
};

/// Labels the rows by their links within the rank, with the regions numbered by their first rows. False if some cycle
/// is odd.
template <bool SkipsZeros>
bool labelRows(const Csr own, PetscInt rows, LargeVector<Label> &all) {
  all.assign(rows, unlabelled);
  Label *const labels = all.data();
  Regions regions;
  std::vector<PetscInt> firstRows;
  const auto isLink = [&](PetscInt k) { return !SkipsZeros || own.values[k] != 0.0; };
  for (PetscInt row = 0; row < rows; ++row) {
    const PetscInt begin = own.starts[row];
    const PetscInt end = own.starts[row + 1];
    __builtin_prefetch(own.columns + begin + 256);
    if (labels[row] == unlabelled) {
      labels[row] = regions.add();
      firstRows.push_back(row);
    }
    Label mine = labels[row];
    for (PetscInt k = begin; k < end; ++k) {
      if (!isLink(k)) continue;
      const PetscInt column = own.columns[k];
      const Label wanted = mine ^ (column != row ? 1 : 0);
      // `unlabelled` has every bit set, so this takes the wanted label with no branch, which could not be predicted.
      const Label found = labels[column] & (wanted | -static_cast<Label>(labels[column] != unlabelled));
      labels[column] = found;
      if (found == wanted) continue;
      if (!regions.equate(found, wanted)) return false;
      labels[row] = mine = regions.resolve(mine);
      labels[column] = mine ^ 1;
    }
  }
  std::vector<Label> resolved(regions.count());
  for (std::size_t region = 0; region < resolved.size(); ++region) {
    const Label root = regions.resolve(static_cast<Label>(2 * region));
    resolved[region] = 2 * static_cast<Label>(firstRows[root / 2]) + (root & 1);
  }
  for (Label &label : all) label = resolved[label / 2] ^ (label & 1);
  return true;
}

/// Two labels of one colour, whose regions are numbered by global rows.
using Link = std::array<std::int64_t, 2>;

template <typename Item>
void keepDistinct(std::vector<Item> &items) {
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

/// Gives every rank the links of all, unless they are too many to hold.
PetscErrorCode shareLinks(const Entries &entries, std::vector<Link> &links, bool &shared) {
  const int ranks = ranksOf(entries.comm);
  std::vector<int> counts(ranks);
  std::vector<int> starts(ranks);
  const auto count = static_cast<int>(std::min<std::size_t>(2 * links.size(), std::numeric_limits<int>::max()));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, entries.comm));
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0) / 2;
  shared = total <= std::min(1e5 + 1e3 * ranks + static_cast<double>(entries.globalRows) / ranks / 8, 1e8);
  if (!shared) return PETSC_SUCCESS;
  std::partial_sum(counts.begin(), counts.end() - 1, starts.begin() + 1);
  std::vector<Link> all(static_cast<std::size_t>(total));
  PetscCallMPI(MPI_Allgatherv(links.data(), count, MPI_INT64_T, all.data(), counts.data(), starts.data(), MPI_INT64_T,
                              entries.comm));
  links = std::move(all);
  return PETSC_SUCCESS;
}

constexpr const char *oddCycle = "two colours do not separate the matrix's graph";

/// Joins the ranks' regions. Every rank solves the small graph of the regions that cross a border, and so all agree.
PetscErrorCode joinRanks(const Entries &entries, const LargeVector<Label> &labels, Colouring &colours) {
  const auto global = [&](PetscInt row) { return 2 * static_cast<std::int64_t>(entries.firstRow) + labels[row]; };
  Gather gather;
  PetscCall(
      gather.create(entries.comm, entries.rows, {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
  const Buffer exported(entries.rows * sizeof(double));
  std::vector<double> ghosts(entries.ghostCount);
  for (const PetscInt row : gather.exported()) exported.as<double>()[row] = static_cast<double>(global(row));
  PetscCall(gather.operator()<1>(exported.as<const double>(), ghosts.data()));

  std::vector<Link> links;
  for (PetscInt row = 0; row < entries.rows; ++row)
    for (PetscInt k = entries.ghost.begin(row); k < entries.ghost.end(row); ++k) {
      if (colours.byValues && entries.ghost.values[k] == 0.0) continue;
      const std::int64_t mine = global(row);
      const Link link{mine & ~1, static_cast<std::int64_t>(ghosts[entries.ghost.columns[k]]) ^ 1 ^ (mine & 1)};
      if (links.empty() || link != links.back()) links.push_back(link);
    }
  keepDistinct(links);
  bool shared = false;
  PetscCall(shareLinks(entries, links, shared));
  if (!shared) {
    colours.obstacle = "the ranks' rows are too scattered to be coloured";
    return PETSC_SUCCESS;
  }

  std::vector<std::int64_t> crossing;
  for (const Link &link : links) crossing.insert(crossing.end(), {link[0] / 2, link[1] / 2});
  keepDistinct(crossing);
  const auto placeOf = [&](std::int64_t region) {
    return static_cast<Label>(std::lower_bound(crossing.begin(), crossing.end(), region) - crossing.begin());
  };
  const auto shortened = [&](std::int64_t label) { return 2 * placeOf(label / 2) + static_cast<Label>(label & 1); };
  Regions regions(crossing.size());
  for (const Link &link : links)
    if (!regions.equate(shortened(link[0]), shortened(link[1]))) colours.obstacle = oddCycle;
  if (!colours.obstacle.empty()) return PETSC_SUCCESS;

  std::vector<std::uint8_t> flips(entries.rows);
  for (Label i = placeOf(entries.firstRow), end = placeOf(entries.firstRow + entries.rows); i < end; ++i)
    flips[crossing[i] - entries.firstRow] = regions.resolve(2 * i) & 1;
  for (PetscInt row = 0; row < entries.rows; ++row) colours.isRed[row] ^= flips[labels[row] / 2];
  for (const PetscInt row : gather.exported()) exported.as<double>()[row] = colours.isRed[row];
  PetscCall(gather.operator()<1>(exported.as<const double>(), ghosts.data()));
  colours.ghostIsRed.assign(ghosts.begin(), ghosts.end());
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode Colouring::find(const Entries &entries) {
  LargeVector<Label> labels;
  // The pattern alone is quicker to read, and its colours last. Only if it has none are stored zeros left out.
  for (const bool skipsZeros : {false, true}) {
    byValues = skipsZeros;
    bool odd = !(skipsZeros ? labelRows<true> : labelRows<false>)(entries.own, entries.rows, labels);
    PetscCall(reduceEach(entries.comm, MPI_MAX, odd));
    obstacle = odd ? oddCycle : "";
    if (odd) continue;
    isRed.resize(entries.rows);
    std::transform(labels.begin(), labels.end(), isRed.begin(), [](Label label) { return label & 1; });
    if (ranksOf(entries.comm) > 1) PetscCall(joinRanks(entries, labels, *this));
    if (obstacle.empty()) break;
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
