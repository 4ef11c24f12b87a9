#include "levels/packed_aggregates.hpp"

#include <optional>

#include "support/handle.hpp"

namespace cjm {
namespace {

/// The constant by which a line's aggregates differ from a pattern's, if there is one.
std::optional<std::int32_t> shiftBetween(const std::int32_t *pattern, const std::int32_t *line, std::int32_t length) {
  const std::int32_t *const free = std::find_if(line, line + length, [](auto aggregate) { return aggregate >= 0; });
  const std::int32_t shift = free == line + length ? 0 : *free - pattern[free - line];
  int differs = 0;
  for (std::int32_t i = 0; i < length; ++i)
    differs |= pattern[i] < 0 ? static_cast<int>(line[i] >= 0)
                              : static_cast<int>(line[i] < 0) | ((line[i] - pattern[i]) ^ shift);
  return differs == 0 ? std::optional(shift) : std::nullopt;
}

} // namespace

PackedAggregates::PackedAggregates(Aggregates &aggregates, const InverseDiagonal &diagonal)
    : rows_(aggregates.of.size()), patterns_(std::move(aggregates.of)) {
  std::size_t used = 0;
  for (const InverseDiagonal::Run &run : diagonal.runs()) {
    const auto length = static_cast<std::int32_t>(run.count);
    const std::int32_t *const line = patterns_.data() + run.first;
    const bool comparable = !lines_.empty() && lines_.back().length == length;
    const auto shift = comparable ? shiftBetween(patterns_.data() + lines_.back().start, line, length) : std::nullopt;
    lines_.push_back({shift ? lines_.back().start : used, length, shift.value_or(0)});
    if (shift) continue;
    if (line != patterns_.data() + used) std::copy_n(line, length, patterns_.data() + used);
    used += length;
  }
  patterns_.resize(used);
  patterns_.shrink_to_fit();
}

template <typename Visit>
void PackedAggregates::forEachRow(Visit visit) const {
  PetscInt row = 0;
  for (const Line line : lines_) {
    const std::int32_t *const pattern = patterns_.data() + line.start;
    for (std::int32_t i = 0; i < line.length; ++i, ++row)
      if (pattern[i] >= 0) visit(row, pattern[i] + line.shift);
  }
}

LargeVector<std::int32_t> PackedAggregates::unpack() const {
  LargeVector<std::int32_t> of(rows_, -1);
  forEachRow([&](PetscInt row, std::int32_t aggregate) { of[row] = aggregate; });
  return of;
}

PetscErrorCode PackedAggregates::sum(Vec v, Vec sums) const {
  ReadArray from;
  UpdateArray to;
  PetscCall(VecSet(sums, 0));
  PetscCall(from.open(v));
  PetscCall(to.open(sums));
  forEachRow(
      [from = from.data(), to = to.data()](PetscInt row, std::int32_t aggregate) { to[aggregate] += from[row]; });
  return PETSC_SUCCESS;
}

PetscErrorCode PackedAggregates::add(Vec values, Vec v) const {
  ReadArray from;
  UpdateArray to;
  PetscCall(from.open(values));
  PetscCall(to.open(v));
  forEachRow(
      [from = from.data(), to = to.data()](PetscInt row, std::int32_t aggregate) { to[row] += from[aggregate]; });
  return PETSC_SUCCESS;
}

} // namespace cjm
