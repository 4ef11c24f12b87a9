// A level's work on the black points of a line, for pair_kernels.cpp alone. By rows a point's weight is its diagonal
// entry. By faces it is the root of that, and the values are multiplied by it already.
#pragma once

#include "kernels/pair_sweeps.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

template <typename T>
CJM_INLINE double total(Vector<T> values) {
  T lanes[vectorLanes<T>];
  store(lanes, values);
  for (int half = vectorLanes<T> / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; ++lane) lanes[lane] += lanes[lane + half];
  return lanes[0];
}

/// Under which S is symmetric.
template <typename T, bool Faces>
CJM_INLINE Vector<T> metric(Vector<T> weight) {
  if constexpr (Faces) return weight != 0 ? broadcast(T{1}) : Vector<T>{};
  return weight;
}

template <typename T>
void sumResidual(const BlackLine<T> &given, T *coarse) noexcept {
  const BlackLine<T> line = given;
  constexpr int lanes = vectorLanes<T>;
  for (std::ptrdiff_t i = 0; i < line.count; i += lanes) {
    T residual[lanes];
    store(residual,
          operand(line.weight + i) * (operand(line.rhs + i) + (operand(line.sums + i) - operand(line.e + i))));
    // Neighbours share an aggregate, so they are kept apart, or each sum would wait for the last.
    for (int first = 0; first < 2; ++first)
      for (int lane = first; lane < lanes; lane += 2) coarse[line.aggregate[i + lane]] += residual[lane];
  }
}

template <typename T, bool Faces>
void addCoarse(const BlackLine<T> &given, const T *coarse) noexcept {
  const BlackLine<T> line = given;
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    Vector<T> values;
    for (int lane = 0; lane < vectorLanes<T>; ++lane) values[lane] = coarse[line.aggregate[i + lane]];
    if constexpr (Faces) values *= operand(line.weight + i);
    store(line.e + i, operand(line.e + i) + values);
  }
}

template <typename T, bool Faces>
void multiplyBlack(const BlackLine<T> &given, double *products) noexcept {
  const BlackLine<T> line = given;
  Vector<T> sums[4]{};
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    const Vector<T> weight = metric<T, Faces>(operand(line.weight + i));
    const Vector<T> z = operand(line.e + i);
    const Vector<T> r = operand(line.rhs + i);
    sums[0] += weight * z * r;
    sums[1] += weight * z * (z - operand(line.sums + i));
    sums[2] += weight * z * operand(line.image + i);
    sums[3] += weight * r * operand(line.direction + i);
  }
  for (int k = 0; k < 4; ++k) products[k] += total<T>(sums[k]);
}

template <typename T, bool Faces>
void stepBlack(const BlackLine<T> &given, T alpha, T beta, bool preconditioned, double *squares) noexcept {
  const BlackLine<T> line = given;
  const Vector<T> zero{};
  Vector<T> sums[3]{};
  for (std::ptrdiff_t i = 0; i < line.count; i += vectorLanes<T>) {
    const Vector<T> weight = operand(line.weight + i);
    const auto free = weight != 0;
    const Vector<T> z = operand(line.e + i);
    const Vector<T> p = free ? z + beta * operand(line.direction + i) : zero;
    const Vector<T> q = free ? (z - operand(line.sums + i)) + beta * operand(line.image + i) : zero;
    const Vector<T> r = free ? operand(line.rhs + i) - alpha * q : zero;
    const Vector<T> e = operand(line.correction + i) + alpha * p;
    store(line.direction + i, p);
    store(line.image + i, q);
    store(line.rhs + i, r);
    store(line.correction + i, e);
    const Vector<T> tested = !preconditioned ? weight * r : Faces ? r / (free ? weight : zero + 1) : r;
    sums[0] += (Faces ? r : weight * r) * r;
    sums[1] += tested * tested;
    sums[2] += (Faces ? e : weight * e) * e;
  }
  for (int k = 0; k < 3; ++k) squares[k] += total<T>(sums[k]);
}

template <typename T, bool Faces>
constexpr BlackKernels<T> blackTable = {sumResidual<T>, addCoarse<T, Faces>, multiplyBlack<T, Faces>,
                                        stepBlack<T, Faces>};

} // namespace
} // namespace cjm
