// The half sweeps of a matrix packed by rows, for pair_kernels.cpp alone. Everything has internal linkage, for the reason that vectors.hpp gives.
#pragma once

#include "kernels/pair_kernels.hpp"
#include "kernels/vectors.hpp"

#define CJM_INLINE_LAMBDA __attribute__((always_inline))

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

/// For a value with one use, which can then be part of the instruction that uses it.
template <typename T>
CJM_INLINE Vector<T> operand(const T *from) {
  Vector<T> value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

/// Keeps the compiler from trading one running index for many, which would not fit in the registers.
template <typename Index>
CJM_INLINE void keepAsIs(Index &index) {
  asm("" : "+r"(index));
}

template <typename T>
CJM_INLINE T *moved(T *pointer, std::ptrdiff_t bytes) {
  using Byte = std::conditional_t<std::is_const_v<T>, const char, char>;
  return reinterpret_cast<T *>(reinterpret_cast<Byte *>(pointer) + bytes);
}

template <typename T>
CJM_INLINE std::ptrdiff_t inBytes(std::ptrdiff_t elements) {
  std::ptrdiff_t bytes = elements * std::ptrdiff_t{sizeof(T)};
  keepAsIs(bytes);
  return bytes;
}

template <int Value>
struct Constant {
  static constexpr int value = Value;
};

/// Calls visit(parity) for each of at least one line, with the parity as a constant.
template <typename Visit>
CJM_INLINE void alternate(int firstParity, int lines, Visit visit) {
  if (firstParity == 1) visit(Constant<1>{}), --lines;
  for (; lines >= 2; lines -= 2) visit(Constant<0>{}), visit(Constant<1>{});
  if (lines == 1) visit(Constant<0>{});
}

template <HalfSweep Kind, typename T>
CJM_INLINE void finish(T *out, T *rhs, Vector<T> sum, Vector<T> weight) {
  if constexpr (Kind == HalfSweep::red) {
    store(out, sum);
  } else if constexpr (Kind == HalfSweep::fold) {
    const Vector<T> folded = operand(out) + sum;
    store(rhs, folded);
    store(out, weight * folded);
  } else {
    const Vector<T> old = load(out);
    store(out, old + weight * ((operand(rhs) - old) + sum));
  }
}

/// Equal lines of `Planes` planes, or of a 2D grid if that is 0. Going down a column of vectors keeps its couplings in
/// registers, so the ends of a line cost no more than its middle, and likewise the lines just read.
template <typename T, HalfSweep Kind, int Planes, bool Balanced>
class ColumnWalker {
public:
  CJM_INLINE explicit ColumnWalker(const PairPass<T> &pass)
      : weight_(broadcast(pass.weight)), stride_(pass.stride * size), below_(pass.in + pass.across[planeBefore]),
        above_(pass.in + pass.across[planeAfter] * planes), pass_(pass) {
    for (int z = 0; z < planes; ++z) {
      in_[z] = pass.in + z * pass.across[planeAfter];
      out_[z] = in_[z] + pass.toOut;
      rhs_[z] = in_[z] + pass.toRhs;
      keepAsIs(in_[z]), keepAsIs(out_[z]), keepAsIs(rhs_[z]);
    }
    keepAsIs(below_), keepAsIs(above_);
  }

  /// Only lines of the first `Parities` parities reach this column.
  template <int Parities>
  CJM_INLINE void sweep(std::ptrdiff_t column) {
    const T *record = pass_.record + column;
    const std::ptrdiff_t step = pass_.width[0] + pass_.width[1];
    const std::ptrdiff_t odd = pass_.width[0];
    Vector<T> a[Parities][count];
    for (int k = 0; k < count; ++k, record += step) {
      for (int parity = 0; parity < Parities; ++parity) a[parity][k] = operand(record + parity * odd);
      keepAsIs(record);
    }
    std::ptrdiff_t at = column * size;
    Vector<T> before[planes];
    Vector<T> here[planes];
    for (int z = 0; z < planes; ++z) {
      before[z] = operand(moved(in_[z], at - stride_));
      here[z] = operand(moved(in_[z], at));
    }
    const auto sweepLine = [&](auto first) CJM_INLINE_LAMBDA {
      std::ptrdiff_t next = at + stride_;
      keepAsIs(next);
#pragma GCC unroll 2
      for (int z = 0; z < planes; ++z) {
        const int parity = decltype(first)::value ^ z;
        const Vector<T> after = operand(moved(in_[z], next));
        if (parity < Parities) {
          const Vector<T>(&c)[count] = a[parity];
          const T *const x = moved(in_[z], at);
          // A column of one parity has only the last point of an odd line, and never touches the other lines' padding.
          Vector<T> sum = Parities == 1 ? c[nextIndex] * x[-1]
                                        : c[sameIndex] * here[z] + c[nextIndex] * operand(x + 2 * parity - 1);
          sum = across(c + lineBefore, before[z], after, sum);
          if constexpr (Planes > 0)
            sum = across(c + planeBefore, z > 0 ? before[0] : operand(moved(below_, at)),
                         z + 1 < planes ? here[planes - 1] : operand(moved(above_, at)), sum);
          finish<Kind>(moved(out_[z], at), moved(rhs_[z], at), sum, weight_);
        }
        before[z] = here[z];
        here[z] = after;
      }
      at = next;
    };
    alternate(pass_.parity, pass_.lines, sweepLine);
  }

private:
  static constexpr int count = Planes > 0 ? neighbourCount : planeBefore;
  static constexpr int planes = Planes == 2 ? 2 : 1;
  static constexpr std::ptrdiff_t size = sizeof(T);

  static CJM_INLINE Vector<T> across(const Vector<T> *couplings, Vector<T> before, Vector<T> after, Vector<T> sum) {
    if constexpr (Balanced) return sum + couplings[0] * (before + after);
    return sum + couplings[0] * before + couplings[1] * after;
  }

  const Vector<T> weight_;
  const std::ptrdiff_t stride_; ///< in bytes
  const T *below_;
  const T *above_;
  T *in_[planes];
  T *out_[planes];
  T *rhs_[planes];
  const PairPass<T> &pass_;
};

template <typename T, HalfSweep Kind, int Planes, bool Balanced>
void sweepColumns(const PairPass<T> &pass) noexcept {
  ColumnWalker<T, Kind, Planes, Balanced> walker(pass);
  std::ptrdiff_t column = 0;
  for (; column < pass.width[1]; column += vectorLanes<T>) walker.template sweep<2>(column);
  if (column < pass.width[0]) walker.template sweep<1>(column);
}

/// Lines with couplings of their own. Everything lies at a fixed distance from one of two running pointers.
template <typename T, HalfSweep Kind, bool Planes>
void sweepRecords(const PairPass<T> &pass) noexcept {
  constexpr int count = Planes ? neighbourCount : planeBefore;
  const Vector<T> weight = broadcast(pass.weight);
  const std::ptrdiff_t toOut = inBytes<T>(pass.toOut);
  const std::ptrdiff_t toRhs = inBytes<T>(pass.toRhs);
  const std::ptrdiff_t stride = inBytes<T>(pass.stride);
  const std::ptrdiff_t width[2] = {pass.width[0], pass.width[1]};
  std::ptrdiff_t across[count];
  std::ptrdiff_t coupling[count]{};
  for (int k = lineBefore; k < count; ++k) across[k] = inBytes<T>(pass.across[k]);
  for (int k = 1; k < count; ++k) coupling[k] = inBytes<T>(k * (width[0] + width[1]));
  T *line = pass.in;
  const T *record = pass.record;
  const auto sweepLine = [&](auto constant) CJM_INLINE_LAMBDA {
    constexpr int parity = decltype(constant)::value;
    const T *a = record + parity * width[0];
    T *x = line;
    for (const T *const end = x + width[parity]; x < end; x += vectorLanes<T>, a += vectorLanes<T>) {
      Vector<T> sum = operand(a) * operand(x);
      sum += operand(moved(a, coupling[nextIndex])) * operand(x + 2 * parity - 1);
      for (int k = lineBefore; k < count; ++k) sum += operand(moved(a, coupling[k])) * operand(moved(x, across[k]));
      finish<Kind>(moved(x, toOut), moved(x, toRhs), sum, weight);
      keepAsIs(x), keepAsIs(a);
    }
    line = moved(line, stride);
    record += count * (width[0] + width[1]);
  };
  alternate(pass.parity, pass.lines, sweepLine);
}

template <typename T, HalfSweep Kind, bool Planes>
typename PairKernels<T>::Sweep sweepBy(PairSource source) {
  if (source == PairSource::balanced) return sweepColumns < T, Kind, Planes ? 2 : 0, true > ;
  if (source == PairSource::shared) return sweepColumns < T, Kind, Planes ? 1 : 0, false > ;
  return sweepRecords<T, Kind, Planes>;
}

template <typename T, bool Planes>
typename PairKernels<T>::Sweep sweepByRows(HalfSweep kind, PairSource source) {
  if (kind == HalfSweep::fold) return sweepBy<T, HalfSweep::fold, Planes>(source);
  if (kind == HalfSweep::red) return sweepBy<T, HalfSweep::red, Planes>(source);
  return kind == HalfSweep::black ? sweepBy<T, HalfSweep::black, Planes>(source) : nullptr;
}

} // namespace
} // namespace cjm
