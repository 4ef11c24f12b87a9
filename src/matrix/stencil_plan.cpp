#include "matrix/stencil_plan.hpp"

#include "support/events.hpp"

namespace cjm {
namespace {

constexpr int reals = realsPerScalar;

/// The rows of an extended box: this rank's, and its neighbours'.
class ExtendedRows {
public:
  ExtendedRows(const GridMatrix &matrix, const Halo &halo, RowScale scale)
      : matrix_(matrix), halo_(halo), scale_(scale), width_(matrix.offsets.size()) {}

  PetscErrorCode fetchGhosts() {
    const Gather &gather = halo_.gather;
    std::vector<GridMatrix::Row> exported;
    for (const PetscInt row : gather.exported()) {
      Triple point = halo_.pointOf(row);
      for (int axis = 0; axis < 3; ++axis) point[axis] += matrix_.grid.box[axis].begin - halo_.core[axis].begin;
      exported.push_back(matrix_.row(point));
    }
    const Buffer field(matrix_.grid.rows * sizeof(double));
    const auto fetch = [&](std::vector<double> &into, auto value) {
      for (std::size_t i = 0; i < exported.size(); ++i)
        field.as<double>()[gather.exported()[i]] = value(gather.exported()[i], exported[i]);
      into.resize(gather.count());
      return gather.operator()<1>(field.as<const double>(), into.data());
    };
    PetscCall(fetch(ghostDiagonal_, [](PetscInt, GridMatrix::Row row) { return row.diagonal; }));
    PetscCall(fetch(ghostScale_, [&](PetscInt i, GridMatrix::Row row) { return scaleOf(i, row.diagonal); }));
    std::vector<std::vector<double>> neighbours(width_);
    for (std::size_t k = 0; k < width_; ++k)
      PetscCall(fetch(neighbours[k], [&](PetscInt, GridMatrix::Row row) { return row.neighbours[k]; }));

    // A ghost that shares a local stencil's number keeps its block uniform.
    if (matrix_.constant)
      for (std::uint32_t id = 0; id < std::min<std::uint32_t>(matrix_.stencilCount, 32); ++id) known_.push_back(id);
    std::vector<double> values(width_);
    for (PetscInt i = 0; i < gather.count(); ++i) {
      for (std::size_t k = 0; k < width_; ++k) values[k] = neighbours[k][i];
      ghostStencil_.push_back(identify(values));
    }
    return PETSC_SUCCESS;
  }

  [[nodiscard]] const double *stencil(std::uint32_t id) const {
    return id < matrix_.stencilCount ? matrix_.stencil(id) : ghostValues_.data() + (id - matrix_.stencilCount) * width_;
  }

  [[nodiscard]] LineTable lines() const {
    LineTable table({halo_.size[0] * reals, halo_.size[1], halo_.size[2]}, true);
    for (int z = 0; z < halo_.size[2]; ++z) {
      LineTable::Draft line{};
      for (const Halo::Span &span : halo_.plane(z)) {
        if (span.x == 0) line = table.draft();
        copySpan(span, z, line);
        if (span.x + span.length == halo_.size[0]) table.commit();
      }
    }
    return table;
  }

private:
  /// Where the diagonal was snapped, Jacobi's scale follows it, or the rows would differ again.
  [[nodiscard]] double scaleOf(PetscInt row, double diagonal) const {
    if (!scale_.inverseDiagonal) return 1;
    const double inverse = PetscRealPart(scale_.inverseDiagonal[row]);
    const bool follows = matrix_.delta > 0 && std::abs(inverse * diagonal - 1) <= 2 * matrix_.delta + 1e-15;
    return scale_.sign * (follows ? 1 / diagonal : inverse);
  }

  std::uint32_t identify(const std::vector<double> &values) {
    for (auto id = known_.begin(); id != known_.end(); ++id)
      if (std::equal(values.begin(), values.end(), stencil(*id))) {
        std::rotate(known_.begin(), id, id + 1);
        return known_.front();
      }
    const std::uint32_t id = matrix_.stencilCount + ghostStencils_++;
    ghostValues_.insert(ghostValues_.end(), values.begin(), values.end());
    if (known_.size() >= 64) known_.pop_back();
    if (matrix_.constant) known_.insert(known_.begin(), id);
    return id;
  }

  void copySpan(const Halo::Span &span, int z, LineTable::Draft to) const {
    const auto copy = [&](auto *into, auto value) {
      into += std::ptrdiff_t{span.x} * reals;
      for (int i = 0; i < span.length * reals; ++i) into[i] = value(i / reals);
    };
    if (span.ghost) {
      copy(to.stencil, [&](int i) { return ghostStencil_[span.source + i]; });
      copy(to.diagonal, [&](int i) { return ghostDiagonal_[span.source + i]; });
      copy(to.scale, [&](int i) { return ghostScale_[span.source + i]; });
      return;
    }
    const LineRows line = matrix_.lines.line(span.y - halo_.core[1].begin, z - halo_.core[2].begin);
    const std::uint32_t *stencils = line.stencil + (span.x - halo_.core[0].begin);
    const double *diagonal = line.diagonal + (span.x - halo_.core[0].begin);
    copy(to.stencil, [&](int i) { return stencils[i]; });
    copy(to.diagonal, [&](int i) { return diagonal[i]; });
    copy(to.scale, [&](int i) { return scaleOf(span.source + i, diagonal[i]); });
  }

  const GridMatrix &matrix_;
  const Halo &halo_;
  const RowScale scale_;
  const std::size_t width_;
  std::vector<std::uint32_t> known_; ///< most recently matched first
  std::uint32_t ghostStencils_ = 0;
  std::vector<double> ghostValues_;
  std::vector<std::uint32_t> ghostStencil_;
  std::vector<double> ghostDiagonal_;
  std::vector<double> ghostScale_;
};

} // namespace

template <typename T>
PetscErrorCode StencilPlan<T>::create(const GridMatrix &matrix, RowScale scale, double factor, int sweeps,
                                      const Tuning &tuning) {
  const Logged logged(Event::pack);
  sweeps_ = sweeps;
  kernels_ = &tuning.kernels<T>();
  PetscCall(halo_.create(matrix, sweeps));
  ExtendedRows extended(matrix, halo_, scale);
  PetscCall(extended.fetchGhosts());
  rows_ = extended.lines();

  // A complex vector is a real one whose lines are twice as long.
  BoxRows box{matrix.offsets, [&](std::uint32_t id) { return extended.stencil(id); }, {}, rows_.index()};
  for (Triple &offset : box.offsets) offset[0] *= reals;
  for (std::size_t i = 0; i < rows_.distinctCount(); ++i) box.distinctLines.push_back(rows_.distinct(i));
  const Triple size{halo_.size[0] * reals, halo_.size[1], halo_.size[2]};
  const Triple reach{matrix.reach[0] * reals, matrix.reach[1], matrix.reach[2]};
  stencil_.emplace(box, Layout(size, halo_.core, reach, blockLanes<T>), factor, *kernels_);
  rows_.keepOnlyScales();
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode StencilPlan<T>::fetch(const double *owned, int buffer, Source &source) {
  ghosts_[buffer].resize(static_cast<std::size_t>(halo_.gather.count()) * reals);
  source = {owned, ghosts_[buffer].data()};
  return halo_.gather(owned, ghosts_[buffer].data());
}

template <typename T>
void StencilPlan<T>::load(int z, T *plane, Source source, double factor, bool scaled) const {
  const std::ptrdiff_t stride = layout().stride;
  for (const Halo::Span &span : halo_.plane(z)) {
    const std::ptrdiff_t x = std::ptrdiff_t{span.x} * reals;
    const double *from = (span.ghost ? source.ghosts : source.owned) + std::ptrdiff_t{span.source} * reals;
    kernels_->load(plane + span.y * stride + x, from, scaled ? rows_.scales(span.y, z) + x : nullptr, factor,
                   std::size_t{reals} * span.length);
  }
}

template <typename T>
void StencilPlan<T>::store(int z, const T *plane, double *owned, double factor) const {
  const std::ptrdiff_t stride = layout().stride;
  for (const Halo::Span &span : halo_.plane(z))
    if (!span.ghost)
      kernels_->store(owned + std::ptrdiff_t{span.source} * reals,
                      plane + span.y * stride + std::ptrdiff_t{span.x} * reals, factor,
                      std::size_t{reals} * span.length);
}

template class StencilPlan<double>;
template class StencilPlan<float>;

PetscErrorCode StencilProduct::create(const GridMatrix &matrix, const Tuning &tuning) {
  flops_ = productFlops(matrix);
  return plan_.create(matrix, {}, 1, 1, tuning);
}

PetscErrorCode StencilProduct::apply(Vec b, double sign, Vec x, Vec out) {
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
  const StencilPlan<double>::Source rhs{b == out ? output.reals() : addend.reals(), source.ghosts};
  ring_.stream(
      plan_.stencil(), {{0, -sign}}, b != nullptr,
      [&](int z, double *xPlane, double *rhsPlane) {
        plan_.load(z, xPlane, source, 1, false);
        if (b) plan_.load(z, rhsPlane, rhs, -1 / sign, false);
      },
      [&](int z, const double *plane) { plan_.store(z, plane, output.reals(), 1); });
  return PetscLogFlops(flops_);
}

double productFlops(const GridMatrix &matrix) {
  return 2 * static_cast<double>(matrix.grid.rows) * static_cast<double>(matrix.offsets.size() + 1);
}

} // namespace cjm
