#include "sweepers/level_lines.hpp"

#include "support/handle.hpp"

namespace cjm {

template <typename T>
LevelLines<T>::LevelLines(const LevelKernels<T> &kernels, const System &system, std::int32_t aggregates,
                          std::size_t elements, int lines)
    : kernels_(kernels), aggregateCount_(aggregates), spacing_(staggered<T>(elements)),
      typicalScale_(std::sqrt(system.survey().smallestScale) * std::sqrt(system.survey().largestScale)),
      sign_(system.survey().negativeDiagonal ? -1 : 1), lines_(lines), coarse_(aggregates + 2 * blockLanes<T>) {}

/// The blocks double in size, so a few distinct lines take a few pages, and many take huge ones.
template <typename T>
template <typename Value>
const Value *LevelLines<T>::keep(const std::vector<Value> &values) {
  const std::size_t bytes = roundUp(values.size() * sizeof(Value), blockBytes);
  if (blocks_.empty() || usedInBlock_ + bytes > blocks_.back().bytes()) {
    blocks_.emplace_back(std::max(8 * bytes, blocks_.empty() ? 0 : 2 * blocks_.back().bytes()));
    usedInBlock_ = 0;
  }
  Value *const kept = blocks_.back().template as<Value>() + usedInBlock_ / sizeof(Value);
  usedInBlock_ += bytes;
  std::copy(values.begin(), values.end(), kept);
  return kept;
}

template <typename T>
bool LevelLines<T>::findBoxes(const Points &points, Line &line) const {
  const std::int32_t *const of = points.aggregates;
  const auto free = static_cast<int>(std::find_if(of, of + points.count, [](auto a) { return a >= 0; }) - of);
  for (int shift = 0; 1 << shift <= std::min(widestBox, kernels_.lanes); ++shift) {
    const auto boxOf = [shift](int point) { return point >> shift; };
    const std::int32_t firstBox = of[free] - boxOf(free);
    const int last = points.count - 1;
    if (firstBox < 0 || firstBox + boxOf(last) > aggregateCount_) continue;
    const auto strays = [&](int point) {
      return static_cast<int>(of[point] >= 0 && of[point] != firstBox + boxOf(point));
    };
    int astray = strays(last / 2);
    if (astray == 0)
      for (int point = 0; point <= last; ++point) astray |= strays(point);
    if (astray != 0) continue;
    line.firstBox = firstBox;
    line.aggregates.boxWidth = 1 << shift;
    return true;
  }
  return false;
}

template <typename T>
void LevelLines<T>::describe(int number, const Points &points, std::initializer_list<int> earlier) {
  const std::int32_t *const of = points.aggregates;
  Line &line = lines_[number];
  if (std::all_of(of, of + points.count, [](std::int32_t aggregate) { return aggregate < 0; })) return;
  line = {points.line, points.first, points.first + points.count};

  weights_.assign(line.end + kernels_.lanes, 0);
  std::transform(of, of + points.count, points.weights, weights_.begin() + line.first,
                 [](std::int32_t aggregate, T weight) { return aggregate < 0 ? 0 : weight; });
  for (const int other : earlier)
    if (!line.weights && other >= 0 && other < number && lines_[other].end == line.end &&
        std::equal(weights_.begin(), weights_.end(), lines_[other].weights))
      line.weights = lines_[other].weights;
  if (!line.weights) line.weights = keep(weights_);

  if (findBoxes(points, line)) return;
  places_.assign(roundUp(points.count, kernels_.lanes), aggregateCount_);
  std::transform(of, of + points.count, places_.begin(),
                 [none = aggregateCount_](std::int32_t aggregate) { return aggregate < 0 ? none : aggregate; });
  line.aggregates.places = keep(places_);
}

template <typename T>
LevelLine<T> LevelLines<T>::open(const Line &line, int from, Arrays arrays) const {
  const std::ptrdiff_t at = line.start + from;
  const auto krylov = [&](int array) {
    return krylov_.bytes() > 0 ? krylov_.as<T>() + array * spacing_ + at : nullptr;
  };
  return {(line.end - from + kernels_.lanes - 1) & -kernels_.lanes,
          arrays.e + at,
          arrays.rhs + at,
          arrays.product + at,
          line.weights + from,
          krylov(1),
          krylov(2),
          krylov(0)};
}

template <typename T>
void LevelLines<T>::sumResidual(Range lines, Arrays arrays) {
  for (int number = lines.begin; number < lines.end; ++number)
    if (const Line &line = lines_[number]; line.weights)
      kernels_.sumResidual(open(line, line.first, arrays), line.aggregates, coarse_.data() + line.firstBox);
}

template <typename T>
PetscErrorCode LevelLines<T>::writeSums(Vec sums) const {
  WriteArray result;
  PetscCall(result.open(sums));
  std::transform(coarse_.begin(), coarse_.begin() + aggregateCount_, result.reals(),
                 [factor = sign_ * unit(false)](T sum) { return factor * sum; });
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode LevelLines<T>::readValues(Vec values, double unit) {
  ReadArray given;
  PetscCall(given.open(values));
  std::transform(given.reals(), given.reals() + aggregateCount_, coarse_.begin(),
                 [factor = 1 / unit](double value) { return static_cast<T>(factor * value); });
  return PETSC_SUCCESS;
}

template <typename T>
void LevelLines<T>::addValues(Range lines, Arrays arrays) const {
  for (int number = lines.begin; number < lines.end; ++number)
    if (const Line &line = lines_[number]; line.weights)
      kernels_.addCoarse(open(line, line.first, arrays), line.aggregates, coarse_.data() + line.firstBox);
}

template <typename T>
void LevelLines<T>::startGradients(bool fresh) {
  if (krylov_.bytes() == 0) krylov_ = Buffer(3 * spacing_ * sizeof(T));
  std::fill_n(krylov_.as<T>(), (fresh ? 3 : 1) * spacing_, T{0});
  products_ = {};
}

template <typename T>
void LevelLines<T>::multiply(Range lines, Arrays arrays) {
  for (int number = lines.begin; number < lines.end; ++number)
    if (const Line &line = lines_[number]; line.weights) kernels_.multiply(open(line, 0, arrays), products_.data());
}

template <typename T>
SweeperVectors::Products LevelLines<T>::takeProducts() {
  const auto [zr, zSz, zq, pr] = std::exchange(products_, {});
  return {zr, zSz, zq, pr};
}

template <typename T>
SweeperVectors::Squares LevelLines<T>::step(Arrays arrays, double alpha, double beta, bool preconditioned) {
  const FlushSubnormals flush(std::is_same_v<T, float>);
  std::array<double, 3> squares{};
  for (const Line &line : lines_)
    if (line.weights)
      kernels_.step(open(line, 0, arrays), static_cast<T>(alpha), static_cast<T>(beta), preconditioned, squares.data());
  return {squares[0], squares[1], squares[2]};
}

template class LevelLines<double>;
template class LevelLines<float>;

} // namespace cjm
