// The kernels of level_kernels.hpp, for pair_kernels.cpp alone.
#pragma once

#include "kernels/pair_sweeps.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

/// What a line holds. A point's weight is its diagonal entry, except by faces: there it is the root of that, and the
/// values are multiplied by it already.
enum class Points { blackByRows, blackByFaces, all };

template <typename T>
CJM_INLINE double total(Vector<T> values) {
  T lanes[vectorLanes<T>];
  store(lanes, values);
  for (int half = vectorLanes<T> / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; ++lane) lanes[lane] += lanes[lane + half];
  return lanes[0];
}

/// Under which S is symmetric.
template <typename T, Points Form>
CJM_INLINE Vector<T> metric(Vector<T> weight) {
  if constexpr (Form == Points::blackByFaces) return weight != 0 ? broadcast(T{1}) : Vector<T>{};
  return weight;
}

/// S e
template <typename T, Points Form>
CJM_INLINE Vector<T> imageAt(const LevelLine<T> &line, std::ptrdiff_t i) {
  return operand((Form == Points::all ? line.rhs : line.e) + i) - operand(line.product + i);
}

/// A's own.
template <typename T, Points Form>
CJM_INLINE Vector<T> residualAt(const LevelLine<T> &line, std::ptrdiff_t i) {
  const Vector<T> weight = operand(line.weight + i);
  const Vector<T> scaled =
      Form == Points::all ? operand(line.product + i) : operand(line.rhs + i) - imageAt<T, Form>(line, i);
  return weight != 0 ? weight * scaled : Vector<T>{};
}

/// Calls visit(width) with the width as a constant.
template <typename T, int Width = 1, typename Visit>
CJM_INLINE void withBoxWidth(int width, Visit visit) {
  if (width == Width) return visit(std::integral_constant<int, Width>{});
  if constexpr (Width < widestBox && Width < vectorLanes<T>) withBoxWidth<T, 2 * Width>(width, visit);
}

/// Each run of `Width` lanes as one sum, in the first lanes.
template <int Width, typename V>
CJM_INLINE V sumRuns(V values) {
  if constexpr (Width == 1)
    return values;
  else
    return sumRuns<Width / 2>(resample<2, 1, 0>(values) + resample<2, 1, 1>(values));
}

template <typename T, Points Form>
void sumResidual(const LevelLine<T> &given, LineAggregates aggregates, T *coarse) noexcept {
  const LevelLine<T> line = given;
  constexpr int lanes = vectorLanes<T>;
  if (!aggregates.places)
    return withBoxWidth<T>(aggregates.boxWidth, [&](auto width) CJM_INLINE_LAMBDA {
      constexpr int boxes = lanes / width();
      for (std::ptrdiff_t i = 0; i < line.count; i += lanes, coarse += boxes) {
        const Vector<T> sums = sumRuns<width()>(residualAt<T, Form>(line, i));
        typename VectorOf<T, boxes * sizeof(T)>::Type old, added;
        __builtin_memcpy(&old, coarse, sizeof old);
        __builtin_memcpy(&added, &sums, sizeof added);
        added += old;
        __builtin_memcpy(coarse, &added, sizeof added);
      }
    });
  for (std::ptrdiff_t i = 0; i < line.count; i += lanes) {
    T residual[lanes];
    store(residual, residualAt<T, Form>(line, i));
    // Neighbours share an aggregate, so they are kept apart, or each sum would wait for the last.
    for (int first = 0; first < 2; ++first)
      for (int lane = first; lane < lanes; lane += 2) coarse[aggregates.places[i + lane]] += residual[lane];
  }
}

template <typename T, Points Form>
void addCoarse(const LevelLine<T> &given, LineAggregates aggregates, const T *coarse) noexcept {
  const LevelLine<T> line = given;
  const auto add = [&](std::ptrdiff_t i, Vector<T> values) CJM_INLINE_LAMBDA {
    const Vector<T> weight = operand(line.weight + i);
    const Vector<T> e = operand(line.e + i);
    store(line.e + i, weight != 0 ? e + (Form == Points::blackByFaces ? weight * values : values) : e);
  };
  if (!aggregates.places)
    return withBoxWidth<T>(aggregates.boxWidth, [&](auto width) CJM_INLINE_LAMBDA {
      for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>, coarse += vectorLanes<T> / width())
        add(i, resample<1, width(), 0>(operand(coarse)));
    });
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    Vector<T> values;
    for (int lane = 0; lane < vectorLanes<T>; ++lane) values[lane] = coarse[aggregates.places[i + lane]];
    add(i, values);
  }
}

template <typename T, Points Form>
void multiplyLine(const LevelLine<T> &given, double *products) noexcept {
  const LevelLine<T> line = given;
  Vector<T> sums[4]{};
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    const Vector<T> weight = metric<T, Form>(operand(line.weight + i));
    const Vector<T> z = operand(line.e + i);
    const Vector<T> r = operand(line.rhs + i);
    sums[0] += weight * z * r;
    sums[1] += weight * z * imageAt<T, Form>(line, i);
    sums[2] += weight * z * operand(line.image + i);
    sums[3] += weight * r * operand(line.direction + i);
  }
  for (int k = 0; k < 4; ++k) products[k] += total<T>(sums[k]);
}

template <typename T, Points Form>
void stepLine(const LevelLine<T> &given, T alpha, T beta, bool preconditioned, double *squares) noexcept {
  constexpr bool faces = Form == Points::blackByFaces;
  const LevelLine<T> line = given;
  const Vector<T> zero{};
  Vector<T> sums[3]{};
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    const Vector<T> weight = operand(line.weight + i);
    const auto free = weight != 0;
    const Vector<T> p = free ? operand(line.e + i) + beta * operand(line.direction + i) : zero;
    const Vector<T> q = free ? imageAt<T, Form>(line, i) + beta * operand(line.image + i) : zero;
    const Vector<T> r = free ? operand(line.rhs + i) - alpha * q : zero;
    const Vector<T> e = operand(line.correction + i) + alpha * p;
    store(line.direction + i, p);
    store(line.image + i, q);
    store(line.rhs + i, r);
    store(line.correction + i, e);
    const Vector<T> tested = !preconditioned ? weight * r : faces ? r / (free ? weight : zero + 1) : r;
    sums[0] += (faces ? r : weight * r) * r;
    sums[1] += tested * tested;
    sums[2] += (faces ? e : weight * e) * e;
  }
  for (int k = 0; k < 3; ++k) squares[k] += total<T>(sums[k]);
}

template <typename T, Points Form>
constexpr LevelKernels<T> levelTable = {vectorLanes<T>, sumResidual<T, Form>, addCoarse<T, Form>, multiplyLine<T, Form>,
                                        stepLine<T, Form>};

} // namespace
} // namespace cjm
