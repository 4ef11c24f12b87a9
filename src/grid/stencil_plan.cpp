#include "grid/stencil_plan.hpp"

#include "support/events.hpp"

namespace cjm {
namespace {

constexpr int reals = realsPerScalar;

} // namespace

template <typename T>
PetscErrorCode StencilPlan<T>::create(const GridMatrix &matrix, int sweeps, const Tuning &tuning) {
  const Logged logged(Event::pack);
  sweeps_ = sweeps;
  kernels_ = &tuning.kernels<T>();
  PetscCall(halo_.create(matrix, {sweeps, sweeps, sweeps}));
  // A complex vector is a real one whose lines are twice as long.
  std::vector<Triple> offsets = matrix.offsets;
  for (Triple &offset : offsets) offset[0] *= reals;
  const Triple size{halo_.size[0] * reals, halo_.size[1], halo_.size[2]};
  const Triple reach{matrix.reach[0] * reals, matrix.reach[1], matrix.reach[2]};
  stencil_.emplace(std::move(offsets), Layout(size, halo_.core, reach, blockLanes<T>), *kernels_);
  refill_ = halo_.refillFor([&](Triple point, std::ptrdiff_t length) {
    const std::ptrdiff_t line = layout().plane(point[2]) + point[1] * layout().stride;
    return HaloLink::Piece{line + std::ptrdiff_t{point[0]} * realsPerScalar, length * realsPerScalar};
  });
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode StencilPlan<T>::pack(const Entries &entries, const GridMatrix &matrix, RowScale scale, double factor) {
  const Logged logged(Event::pack);
  HaloRows rows(entries, matrix, halo_, scale);
  PetscCall(rows.open());
  const int length = layout().size[0];
  lineClasses_.clear();
  scales_.clear();
  if (scale.inverse) scales_.reserve(static_cast<std::size_t>(rows.classCount()) * length);
  const auto lineClass = [&](int y, int z) { return lineClasses_.emplace_back(rows.lineClass(y, z)); };
  const auto read = [&](int y, int z, double *out, std::ptrdiff_t stride) {
    rows.read(y, z, out, stride);
    for (int k = 0; reals > 1 && k < rows.arrays(); ++k)
      for (int i = length; i-- > 0;) out[k * stride + i] = out[k * stride + i / reals];
    const double *scales = out + (rows.arrays() - 1) * stride;
    if (scale.inverse) scales_.insert(scales_.end(), scales, scales + length);
  };
  stencil_->pack({lineClass, rows.classCount(), read}, factor);
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode StencilPlan<T>::fetch(const double *owned, int buffer, Source &source) {
  ghosts_[buffer].resize(static_cast<std::size_t>(halo_.ghostCount()) * reals);
  source = {owned, ghosts_[buffer].data(), owned};
  return halo_.gather(owned, ghosts_[buffer].data(), reals);
}

template <typename T>
void StencilPlan<T>::keepFirstPlanes(Source &source) {
  std::ptrdiff_t rows = 0;
  for (int z = halo_.core[2].end; z < halo_.size[2]; ++z)
    for (const Halo::Span &span : halo_.plane(z))
      if (span.image) rows = std::max<std::ptrdiff_t>(rows, span.source + span.length);
  firstPlanes_.assign(source.owned, source.owned + rows * reals);
  source.firstPlanes = firstPlanes_.data();
}

template <typename T>
void StencilPlan<T>::prefetchAfter(int front, int steps, const double *input, const double *otherInput,
                                   const double *output) {
  const Box &core = halo_.core;
  const std::ptrdiff_t plane = std::ptrdiff_t{core[0].size()} * core[1].size() * reals;
  const int next = front + 1 - core[2].begin;
  const int finished = std::max(0, next - steps * layout().reach[2]);
  // Small grids stay in cache, and the rows of the last plane may end early.
  const bool pays = plane * core[2].size() > 100000 && plane >= 2048 && next >= 0 && next + 2 < core[2].size();
  if (!pays) return stencil_->prefetch({}, 0, 1);
  const auto at = [&](const double *vector, int z) { return reinterpret_cast<const T *>(vector + z * plane); };
  stencil_->prefetch(
      {at(input ? input : otherInput, next), at(otherInput ? otherInput : input, next), at(output, finished)}, plane,
      std::max(1, steps) * core[1].size());
}

template <typename T>
void StencilPlan<T>::load(int z, T *plane, Source source, double factor, bool scaled) const {
  const std::ptrdiff_t stride = layout().stride;
  const double *owned = z < halo_.core[2].end ? source.owned : source.firstPlanes;
  for (const Halo::Span &span : halo_.plane(z)) {
    const std::ptrdiff_t x = std::ptrdiff_t{span.x} * reals;
    const double *from = (span.ghost ? source.ghosts : owned) + std::ptrdiff_t{span.source} * reals;
    const std::size_t line = lineClasses_[static_cast<std::size_t>(z) * halo_.size[1] + span.y];
    const double *scales = scaled ? scales_.data() + line * layout().size[0] + x : nullptr;
    kernels_->load(plane + span.y * stride + x, from, scales, factor, std::size_t{reals} * span.length);
  }
}

template <typename T>
void StencilPlan<T>::store(int z, const T *plane, const double *addend, double *owned, double factor) const {
  const std::ptrdiff_t stride = layout().stride;
  for (const Halo::Span &span : halo_.plane(z)) {
    if (span.ghost || span.image) continue;
    const std::ptrdiff_t first = std::ptrdiff_t{span.source} * reals;
    kernels_->store(owned + first, addend ? addend + first : nullptr,
                    plane + span.y * stride + std::ptrdiff_t{span.x} * reals, factor, std::size_t{reals} * span.length);
  }
}

template class StencilPlan<double>;
template class StencilPlan<float>;

PetscErrorCode StencilProduct::take(const Entries &entries, std::shared_ptr<const GridMatrix> matrix) {
  const std::shared_ptr<const GridMatrix> last = std::exchange(matrix_, nullptr);
  if (!last || !last->hasShapeOf(*matrix)) {
    ring_ = {};
    PetscCall(plan_.create(*matrix, 1, {}));
  }
  PetscCall(plan_.pack(entries, *matrix, {}, 1));
  matrix_ = std::move(matrix);
  return PETSC_SUCCESS;
}

PetscErrorCode StencilProduct::apply(Vec b, double sign, Vec x, Vec out) { return stream(b, sign, x, out, nullptr); }

PetscErrorCode StencilProduct::applyIfFinite(Vec b, double sign, Vec x, Vec out, bool &finite) {
  finite = true;
  if (b != out) return stream(b, sign, x, out, &finite);
  // The addend is about to be overwritten, so the answer is needed first.
  {
    ReadArray input;
    PetscCall(input.open(x));
    finite = plan_.kernels().allFinite(input.reals(), std::size_t{reals} * matrix_->grid.rows);
  }
  return finite ? apply(b, sign, x, out) : PETSC_SUCCESS;
}

PetscErrorCode StencilProduct::stream(Vec b, double sign, Vec x, Vec out, bool *finite) {
  const Logged logged(Event::product);
  ReadArray input;
  ReadArray addend;
  UpdateArray output;
  StencilPlan<double>::Source source;
  PetscCall(input.open(x));
  if (b && b != out) PetscCall(addend.open(b));
  PetscCall(output.open(out));
  PetscCall(plan_.fetch(input.reals(), 0, source));
  // Rows of the halo are never stored, so any finite values serve as b's ghosts.
  const StencilPlan<double>::Source rhs{b == out ? output.reals() : addend.reals(), source.ghosts, input.reals()};
  const auto inspect = [&](int z) {
    for (const Halo::Span &span : plan_.halo().plane(z)) {
      const double *first = source.owned + std::ptrdiff_t{span.source} * reals;
      if (!span.ghost && !plan_.kernels().allFinite(first, std::size_t{reals} * span.length)) *finite = false;
    }
  };
  ring_.stream(
      plan_.stencil(), {{0, -sign}}, b != nullptr,
      [&](int z, double *xPlane, double *rhsPlane) {
        plan_.load(z, xPlane, source, 1, false);
        if (finite != nullptr) inspect(z);
        if (b) plan_.load(z, rhsPlane, rhs, -1 / sign, false);
        plan_.prefetchAfter(z, 1, source.owned, rhs.owned, output.reals());
      },
      [&](int z, const double *plane) { plan_.store(z, plane, nullptr, output.reals(), 1); });
  // A NaN may linger in the planes' padding.
  if (finite && !*finite) ring_ = {};
  return PetscLogFlops(productFlops(*matrix_));
}

double productFlops(const GridMatrix &matrix) {
  return 2 * static_cast<double>(matrix.grid.rows) * static_cast<double>(matrix.offsets.size() + 1);
}

} // namespace cjm
