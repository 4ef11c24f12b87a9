// Compiled once per instruction set. It calls no library template: the linker would keep one copy of it, perhaps with
// instructions that the machine lacks.
#include "kernels/kernels.hpp"

#define CJM_INLINE inline __attribute__((always_inline))
#define CJM_QUOTE_(name) #name
#define CJM_QUOTE(name) CJM_QUOTE_(name)

#if CJM_VECTOR_BYTES == 64
#include <immintrin.h>
#endif

namespace cjm {
namespace {

template <typename T, std::size_t Bytes>
struct VectorOf {
  typedef T Type __attribute__((vector_size(Bytes))); // NOLINT(modernize-use-using): an alias drops the attribute
};
template <typename T>
using Vector = typename VectorOf<T, CJM_VECTOR_BYTES>::Type;
template <typename T>
constexpr int vectorLanes = CJM_VECTOR_BYTES / sizeof(T);

template <typename T>
CJM_INLINE Vector<T> load(const T *from) {
  Vector<T> value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
CJM_INLINE void store(T *to, Vector<T> value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <typename T>
CJM_INLINE Vector<T> broadcast(T value) {
  return value - Vector<T>{};
}

// With 64-byte vectors every unaligned load straddles two cache lines, so the neighbours along x come from registers.
#if CJM_VECTOR_BYTES == 64
constexpr bool shiftsAreCheap = true;
template <int Lanes, typename V>
CJM_INLINE V shift(V low, V high) {
  constexpr int words = Lanes * sizeof(low[0]) / 4;
  return (V)_mm512_maskz_alignr_epi32(0xffff, (__m512i)high, (__m512i)low, words);
}
#else
constexpr bool shiftsAreCheap = false;
template <int Lanes, typename V>
V shift(V low, V high);
#endif

/// Walks along one line. N is the number of neighbours, or 0 if that is known only at run time.
template <typename T, int N, bool Shifted>
class LineWalker {
  using V = Vector<T>;
  static constexpr int lanes = vectorLanes<T>;
  static constexpr int block = blockLanes<T>;

public:
  CJM_INLINE explicit LineWalker(const StencilPass<T> &pass)
      : keep_(broadcast(pass.keep)), weight_(broadcast(pass.weight)), anyOffsets_(pass.offsets),
        anyNeighbours_(pass.neighbours) {
    for (int k = 0; k < N; ++k) offsets_[k] = pass.offsets[k];
  }

  CJM_INLINE void start(const T *x, const T *rhs, T *out) {
    x_ = x;
    rhs_ = rhs;
    out_ = out;
    // What lies before a line is padding or has no weight.
    previous_ = V{};
    current_ = load(x);
  }

  CJM_INLINE void uniform(const T *coefficients, int blocks) {
    const V own = keep_ - weight_ * coefficients[0];
    V held[N + 1];
    for (int k = 0; k < N; ++k) held[k] = broadcast(coefficients[k + 1]);
    const auto coefficient = [&](int k) { return N > 0 ? held[k] : broadcast(coefficients[k + 1]); };
    for (const T *end = x_ + std::ptrdiff_t{blocks} * block; x_ != end;)
      step(own * current_ + weight_ * subtractNeighbours(load(rhs_), coefficient));
  }

  CJM_INLINE void diagonalVaries(const T *coefficients, int blocks) {
    const T *rows = coefficients + (neighbours() + block) / block * block;
    for (int b = 0; b < blocks; ++b, rows += 2 * block)
      for (int lane = 0; lane < block; lane += lanes) {
        const V own = (keep_ - weight_ * load(rows + lane)) * current_;
        const V sum = subtractNeighbours(V{}, [&](int k) { return broadcast(coefficients[k + 1]); });
        step(own + weight_ * (load(rhs_) + load(rows + block + lane) * sum));
      }
  }

  CJM_INLINE void perLane(const T *coefficients, int blocks) {
    for (int b = 0; b < blocks; ++b, coefficients += (neighbours() + 1) * block)
      for (int lane = 0; lane < block; lane += lanes) step(perLaneValue(coefficients + lane));
  }

  /// The padding is forced to zero: a NaN left there would spoil later solves.
  CJM_INLINE void tail(const T *coefficients, int filled) {
    V index;
    for (int lane = 0; lane < lanes; ++lane) index[lane] = static_cast<T>(lane);
    for (int lane = 0; lane < block; lane += lanes) {
      const V value = perLaneValue(coefficients + lane);
      step(index < static_cast<T>(filled - lane) ? value : V{});
    }
  }

private:
  [[nodiscard]] CJM_INLINE int neighbours() const { return N > 0 ? N : anyNeighbours_; }

  CJM_INLINE V perLaneValue(const T *coefficients) {
    const V own = (keep_ - weight_ * load(coefficients)) * current_;
    return own + weight_ * subtractNeighbours(load(rhs_), [&](int k) { return load(coefficients + (k + 1) * block); });
  }

  template <typename Coefficient>
  CJM_INLINE V subtractNeighbours(V sum, Coefficient coefficient) {
    next_ = load(x_ + lanes);
    if constexpr (N == 0) {
      for (int k = 0; k < anyNeighbours_; ++k) sum -= coefficient(k) * load(x_ + anyOffsets_[k]);
      return sum;
    } else {
      V first;
      V second;
      if constexpr (Shifted) {
        first = shift<lanes - 1>(previous_, current_);
        second = shift<1>(current_, next_);
      } else {
        first = load(x_ + offsets_[0]);
        second = load(x_ + offsets_[1]);
      }
      sum -= coefficient(0) * first;
      // A second chain hides the latency of long stencils.
      constexpr bool twoChains = N > 8;
      V other = twoChains ? coefficient(1) * second : V{};
      if constexpr (!twoChains) sum -= coefficient(1) * second;
#pragma GCC unroll 32
      for (int k = 2; k < N; ++k) {
        if (twoChains && k % 2 == 1)
          other += coefficient(k) * load(x_ + offsets_[k]);
        else
          sum -= coefficient(k) * load(x_ + offsets_[k]);
      }
      return twoChains ? sum - other : sum;
    }
  }

  CJM_INLINE void step(V value) {
    store(out_, value);
    previous_ = current_;
    current_ = next_;
    x_ += lanes;
    rhs_ += lanes;
    out_ += lanes;
  }

  V keep_, weight_;
  V previous_{}, current_{}, next_{};
  const T *x_ = nullptr;
  const T *rhs_ = nullptr;
  T *out_ = nullptr;
  std::ptrdiff_t offsets_[N + 1] = {};
  const std::ptrdiff_t *anyOffsets_;
  int anyNeighbours_;
};

template <typename T, int N, bool Shifted>
void sweepLines(const StencilPass<T> &arguments) noexcept {
  const StencilPass<T> pass = arguments; // a copy, which no store can alias
  LineWalker<T, N, Shifted> walker(pass);
  for (std::ptrdiff_t line = 0; line < pass.lines; ++line) {
    walker.start(pass.x + line * pass.stride, pass.rhs + line * pass.rhsStride, pass.out + line * pass.stride);
    const Segment *segment = pass.segments + pass.patterns[line].firstSegment;
    for (const Segment *end = segment + pass.patterns[line].segments; segment != end; ++segment) {
      const T *coefficients = pass.coefficients + segment->coefficients;
      if (segment->storage == Segment::uniform)
        walker.uniform(coefficients, segment->blocks);
      else if (segment->storage == Segment::perLane)
        walker.perLane(coefficients, segment->blocks);
      else if (segment->storage == Segment::tail)
        walker.tail(coefficients, pass.tailLanes);
      else
        walker.diagonalVaries(coefficients, segment->blocks);
    }
  }
}

template <typename T, int N, int... Larger>
typename Kernels<T>::Stencil smallestFit(int neighbours, bool adjacent) noexcept {
  if (neighbours <= N) return {adjacent ? sweepLines<T, N, shiftsAreCheap> : sweepLines<T, N, false>, N};
  if constexpr (sizeof...(Larger) > 0)
    return smallestFit<T, Larger...>(neighbours, adjacent);
  else
    return {sweepLines<T, 0, false>, neighbours};
}

template <typename T>
void sweepSlices(const SparsePass<T> &arguments) noexcept {
  constexpr int lanes = vectorLanes<T>;
  constexpr int block = blockLanes<T>;
  constexpr int parts = block / lanes;
  const SparsePass<T> pass = arguments;
  const std::int32_t *columns = pass.columns;
  const T *values = pass.values;
  for (std::size_t s = 0; s < pass.sliceCount; ++s) {
    const Slice slice = pass.slices[s];
    const std::size_t row = s * block;
    Vector<T> sum[parts];
    for (int p = 0; p < parts; ++p) sum[p] = load(pass.rhs + row + p * lanes);
    for (int k = 0; k < slice.contiguous; ++k, ++columns, values += block)
      for (int p = 0; p < parts; ++p) sum[p] -= load(values + p * lanes) * load(pass.x + *columns + p * lanes);
    for (int k = 0; k < slice.gathered; ++k, columns += block, values += block)
      for (int p = 0; p < parts; ++p) {
        Vector<T> gathered;
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes; ++lane) gathered[lane] = pass.x[columns[p * lanes + lane]];
        sum[p] -= load(values + p * lanes) * gathered;
      }
    for (int p = 0; p < parts; ++p)
      store(pass.out + row + p * lanes, load(pass.x + row + p * lanes) + pass.weight * sum[p]);
  }
}

template <typename T>
using Narrowed = typename VectorOf<T, vectorLanes<double> * sizeof(T)>::Type;

template <typename T>
void loadScaled(T *out, const double *in, const double *scale, double factor, std::size_t count) noexcept {
  constexpr std::size_t lanes = vectorLanes<double>;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    const Vector<double> value = scale ? load(scale + i) * load(in + i) : load(in + i);
    const auto narrowed = __builtin_convertvector(factor * value, Narrowed<T>);
    __builtin_memcpy(out + i, &narrowed, sizeof narrowed);
  }
  for (; i < count; ++i) out[i] = static_cast<T>(factor * (scale ? scale[i] * in[i] : in[i]));
}

template <typename T>
void storeScaled(double *out, const T *in, double factor, std::size_t count) noexcept {
  constexpr std::size_t lanes = vectorLanes<double>;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    Narrowed<T> narrowed;
    __builtin_memcpy(&narrowed, in + i, sizeof narrowed);
    store(out + i, factor * __builtin_convertvector(narrowed, Vector<double>));
  }
  for (; i < count; ++i) out[i] = factor * in[i];
}

template <typename T>
constexpr Kernels<T> table = {smallestFit<T, 2, 4, 6, 8, 12, 16, 18, 26>, sweepSlices<T>, loadScaled<T>,
                              storeScaled<T>};

} // namespace

namespace instructions {
extern const InstructionSet CJM_INSTRUCTION_SET;
const InstructionSet CJM_INSTRUCTION_SET = {CJM_QUOTE(CJM_INSTRUCTION_SET), table<double>, table<float>};
} // namespace instructions

} // namespace cjm
