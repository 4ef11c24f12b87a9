#include "matrix/halo_rows.hpp"

namespace cjm {

PetscErrorCode HaloRows::open(Operator &owner) {
  PetscCall(owner.read(entries_));
  PetscCall(fetchGhosts());
  classifyLines();
  return PETSC_SUCCESS;
}

void HaloRows::readOwn(PetscInt first, int count, double *out, std::ptrdiff_t stride) const {
  matrix_.readRows(entries_, first, count, out, stride);
  const double *diagonal = out + width_ * stride;
  double *scale = out + (width_ + 1) * stride;
  const double sign = scale_.sign;
  const auto origin = scale_.inverse ? scale_.inverse->origin() : InverseDiagonal::Origin::unit;
  if (origin == InverseDiagonal::Origin::unit) {
    std::fill_n(scale, count, sign);
    return;
  }
  // Where the diagonal was snapped, Jacobi's scale follows it, or the rows would differ again.
  const double near = matrix_.delta > 0 ? 2 * matrix_.delta + 1e-15 : -1;
  scale_.inverse->forRows(first, count, [&](PetscInt row, PetscInt piece, const PetscScalar *inverse) {
    const PetscInt at = row - first;
    for (PetscInt i = 0; i < piece; ++i) scale[at + i] = sign * PetscRealPart(inverse[i]);
    for (PetscInt i = at; near > 0 && i < at + piece; ++i)
      if (std::abs(sign * scale[i] * diagonal[i] - 1) <= near) scale[i] = sign / diagonal[i];
  });
}

PetscErrorCode HaloRows::fetchGhosts() {
  const Gather &gather = halo_.gatherExported;
  if (gather.sendsNothing()) return PETSC_SUCCESS;
  const std::vector<PetscInt> &rows = halo_.gather.exported();
  const auto count = static_cast<std::ptrdiff_t>(rows.size());
  const Buffer exported(arrays() * count * sizeof(double));
  const Grid &grid = matrix_.grid;
  for (std::ptrdiff_t i = 0; i < count;) {
    const PetscInt room = grid.box[0].size() - (rows[i] + grid.skipped) % grid.box[0].size();
    int run = 1;
    while (run < room && i + run < count && rows[i + run] == rows[i] + run) ++run;
    readOwn(rows[i], run, exported.as<double>() + i, count);
    i += run;
  }
  const std::ptrdiff_t ghosts = gather.count();
  ghosts_ = Buffer(arrays() * ghosts * sizeof(double));
  for (int k = 0; k < arrays(); ++k)
    PetscCall(gather.operator()<1>(exported.as<const double>() + k * count, ghosts_.as<double>() + k * ghosts));
  return PETSC_SUCCESS;
}

void HaloRows::read(int y, int z, double *out, std::ptrdiff_t stride) const {
  const std::ptrdiff_t ghosts = halo_.gather.count();
  for (const Halo::Span &span : halo_.line(y, z)) {
    if (!span.ghost) readOwn(span.source, span.length, out + span.x, stride);
    for (int k = 0; span.ghost && k < arrays(); ++k)
      std::copy_n(ghosts_.as<double>() + k * ghosts + span.source, span.length, out + k * stride + span.x);
  }
}

bool HaloRows::areEqual(Halo::Line first, Halo::Line second) const {
  const std::ptrdiff_t ghosts = halo_.gather.count();
  const Grid &grid = matrix_.grid;
  const auto lineOf = [&](PetscInt row) { return matrix_.lines.index()[(row + grid.skipped) / grid.box[0].size()]; };
  const auto equal = [&](const Halo::Span &a, const Halo::Span &b) {
    if (a.x != b.x || a.length != b.length || a.ghost != b.ghost) return false;
    for (int k = 0; a.ghost && k < arrays(); ++k) {
      const double *array = ghosts_.as<double>() + k * ghosts;
      if (!std::equal(array + a.source, array + a.source + a.length, array + b.source)) return false;
    }
    if (a.ghost) return true;
    if (lineOf(a.source) != lineOf(b.source)) return false;
    const bool given = scale_.inverse && scale_.inverse->origin() == InverseDiagonal::Origin::given;
    if (!given) return true;
    const PetscScalar *scales = scale_.inverse->runs().front().values; // a given one has no twins
    return std::equal(scales + a.source, scales + a.source + a.length, scales + b.source);
  };
  return std::equal(first.begin(), first.end(), second.begin(), second.end(), equal);
}

void HaloRows::classifyLines() {
  for (int z = 0; z < halo_.size[2]; ++z)
    for (int y = 0; y < halo_.size[1]; ++y) {
      const auto repeats = [&](int otherY, int otherZ) {
        return matrix_.constant && std::min(otherY, otherZ) >= 0 &&
               areEqual(halo_.line(y, z), halo_.line(otherY, otherZ));
      };
      classes_.push_back(repeats(y - 1, z)   ? lineClass(y - 1, z)
                         : repeats(y, z - 1) ? lineClass(y, z - 1)
                                             : classCount_++);
    }
}

} // namespace cjm
